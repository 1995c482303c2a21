// A message may hold a pointer, through which the receiver sees what the sender has written.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"
#include "kernel.h"

void *pvPortMalloc(unsigned), vPortFree(void *), vTaskDelete(void *);
static Queue mail;

static void sender(void *unused) {
  do {
    int *buffer = pvPortMalloc(2 * sizeof(int));
    if (!buffer) continue;
    buffer[0] = BUG != 1, buffer[1] = 7;
    xQueueGenericSend(mail, &buffer, FOREVER, 0);
    if (BUG == 2) vPortFree(buffer);
    if (BUG == 4) buffer[0] = 0; // bug 4: data-race
  } while (!BUG && any_int(0, 1));
  vTaskDelete(0);
}

static void receiver(void *unused) {
  for (int *buffer;;)
    if (xQueueReceive(mail, &buffer, FOREVER)) show(buffer[1] / buffer[0]); // range: 7 7 within 0 7 ; bug 1: division-by-zero ; bug 2: dangling-pointer
}

int main(void) {
  if (!(mail = xQueueGenericCreate(2, sizeof(int *), 0))) return 0;
  spawn(sender, 0, 1);
  spawn(receiver, 0, 1);
  vTaskStartScheduler();
}
