// A holder of a mutex runs at the priority of whoever waits for it, and so may preempt a task between the two.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"
#include "kernel.h"

static Queue bus;
static int level;

static void low(void *unused) {
  for (;;) {
    take(bus);
    vPortEnterCritical();
    level = any_int(0, 9);
    vPortExitCritical();
    give(bus);
  }
}

static void middle(void *unused) {
  for (;;) {
    vTaskDelay(1);
    if (level) show(90 / level); // bug 1: data-race ; bug 1: division-by-zero ; bug 2: data-race ; bug 3: data-race
  }
}

void vTaskPrioritySet(void *, unsigned long), vTaskSuspend(void *);
static void *middle_task;

static void high(void *unused) {
  for (;;) {
    vTaskDelay(1);
    if (BUG == 2) vTaskPrioritySet(middle_task, 0);
    if (BUG == 3) vTaskSuspend(middle_task);
    if (BUG != 1) continue;
    take(bus);
    give(bus);
  }
}

int main(void) {
  if (!(bus = new_mutex())) return 0;
  spawn(low, 0, 1), xTaskCreate(middle, "", 64, 0, 2, &middle_task), spawn(high, 0, 3);
  vTaskStartScheduler();
}
