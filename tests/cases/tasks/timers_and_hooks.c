// The callbacks of timers run one at a time, each with its identifier. The hooks of the idle task and the tick run too.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"
#include "kernel.h"

void *xTimerCreate(const char *, uint32_t, long, void *, void (*)(void *)), *pvTimerGetTimerID(void *);
#define configTIMER_TASK_PRIORITY 3
#define configUSE_TICK_HOOK (BUG == 3)

static int limits[2] = {4, BUG == 1 ? 0 : 5}, latest = 1;

static void expired(void *timer) {
  const int *limit = pvTimerGetTimerID(timer);
  latest = 20 / *limit; // bug 1: division-by-zero ; bug 3 anywhere: data-race
}

void vApplicationIdleHook(void) {
  if (BUG == 2) show(latest); // bug 2: data-race
}

void vApplicationTickHook(void) { latest = 0; }

int main(void) {
  for (int i = 0; i < 2; i++) xTimerCreate("", 10, 1, &limits[i], expired);
  vTaskStartScheduler();
}
