// The scheduler of a Cortex-M takes over the stack of `main`, so a task must not be given its locals.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"
#include "kernel.h"

static int kept = 3;

static void worker(void *argument) {
  for (;;) show(*(int *)argument); // range: 4 4 ; bug 1: dangling-pointer
}

int main(void) {
  int own = 3;
  spawn(worker, BUG == 1 ? &own : &kept, 1);
  kept = own = 4;
  vTaskStartScheduler();
}
