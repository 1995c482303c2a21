// The task that first sends the address of a buffer has it until then, and again once it comes back.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"
#include "kernel.h"

static int line[4];
static Queue there, back;

static void writer(void *unused) {
  for (int *own = line;;) {
    own[0] = any_int(1, 5); // bug 1: data-race ; bug 2: data-race
    while (!xQueueGenericSend(there, &own, FOREVER, 0)) {}
    while (!xQueueReceive(back, &own, 10) && BUG != 1) {}
  }
}

static void reader(void *unused) {
  for (int *got;;)
    if (xQueueReceive(there, &got, FOREVER)) {
      got[1] = got[0];
      while (!xQueueGenericSend(back, &got, FOREVER, 0)) {}
    }
}

int main(void) {
  if (!(there = xQueueGenericCreate(1, sizeof(int *), 0)) || !(back = xQueueGenericCreate(1, sizeof(int *), 0))) return 0;
  for (int i = 0; i < (BUG == 2 ? any_int(1, 50) : 1); i++) spawn(writer, 0, 1);
  spawn(reader, 0, 1);
  vTaskStartScheduler();
}
