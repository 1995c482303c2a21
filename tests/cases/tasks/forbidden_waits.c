// No call may block in a handler, under a mask or while the scheduler is locked, and a task may not return.
// flags: --target thumbv7em-none-eabi --set environment.interrupts=[{handler="on_edge",enabled-by="vTaskStartScheduler",nvic-priority=0x60}]
// native: no
#include "harness.h"
#include "kernel.h"

#define configMAX_SYSCALL_INTERRUPT_PRIORITY (BUG == 6 ? 0x80 : 0x40)

void vTaskSuspendAll(void), vTaskDelete(void *);
long xTaskResumeAll(void);
static Queue events, guard;

void on_edge(void) {
  int event = 1;
  if (BUG == 1) xQueueGenericSend(events, &event, 10, 0); // bug 1: invalid-call
  xQueueGenericSendFromISR(events, &event, 0, 0); // bug 6: invalid-call
}

static void worker(void *unused) { // bug 4: invalid-call
  int event;
  vPortEnterCritical();
  xQueueReceive(events, &event, BUG == 2); // bug 2: invalid-call
  vPortExitCritical();
  vTaskSuspendAll();
  if (BUG == 3) vTaskDelay(1); // bug 3: invalid-call
  xTaskResumeAll();
  if (xQueueSemaphoreTake(guard, 5) || BUG == 5) give(guard); // bug 5: invalid-call
  if (BUG != 4) vTaskDelete(0);
}

int main(void) {
  events = xQueueGenericCreate(4, sizeof(int), 0), guard = new_mutex();
  if (events && guard) spawn(worker, 0, 1), vTaskStartScheduler();
}
