// A binary semaphore keeps tasks apart as long as only its holder gives it.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"
#include "kernel.h"

void vTaskDelete(void *);
static Queue token;
static int count;

static void worker(void *unused) {
  for (;;) {
    take(token);
    if (count < 9) count++; // bug 1 anywhere: data-race ; bug 2 anywhere: data-race
    if (!give(token)) vTaskDelete(0);
    if (BUG == 1) give(token);
  }
}

int main(void) {
  if (!(token = xQueueGenericCreate(BUG == 2 ? 2 : 1, 0, 3))) return 0;
  give(token);
  if (BUG == 2) give(token);
  for (int i = 0; i < 2; i++) spawn(worker, 0, 1);
  vTaskStartScheduler();
}
