// A static buffer belongs to the task that has taken its address out of a queue, until that sends it on.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"
#include "kernel.h"

long xQueuePeek(Queue, void *, uint32_t);
static struct frame { int length; char bytes[8]; } pool[3];
static Queue empty, full;

static void producer(void *unused) {
  for (struct frame *frame;;) {
    if (!(BUG == 4 ? xQueuePeek(empty, &frame, FOREVER) : xQueueReceive(empty, &frame, FOREVER))) continue;
    frame->length = any_int(1, 8); // bug 3: data-race ; bug 4: data-race ; bug 5: data-race
    frame->bytes[0] = 1;
    xQueueGenericSend(full, &frame, FOREVER, 0);
    if (BUG == 1) frame->bytes[1] = 2; // bug 1: data-race
    if (BUG == 3) xQueueGenericSend(full, &frame, FOREVER, 0);
  }
}

static void consumer(void *unused) {
  for (struct frame *frame;;) {
    if (!xQueueReceive(full, &frame, FOREVER)) continue;
    if (frame->length > 0) show(frame->bytes[frame->length - 1]); // range: 0 1
    if (BUG == 2) pool[0].length = 1; // bug 2: data-race
    xQueueGenericSend(empty, &frame, FOREVER, 0);
  }
}

int main(void) {
  if (!(empty = xQueueGenericCreate(4, sizeof(void *), 0)) || !(full = xQueueGenericCreate(4, sizeof(void *), 0))) return 0;
  for (int i = 0; i < 3 + (BUG == 5); i++) {
    struct frame *frame = &pool[i % 3];
    xQueueGenericSend(empty, &frame, 0, 0);
  }
  spawn(producer, 0, 1);
  spawn(consumer, 0, 1);
  vTaskStartScheduler();
}
