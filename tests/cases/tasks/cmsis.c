// CMSIS-RTOS2 gives priorities and kinds of mutex in structs, and its lock of the scheduler does not nest.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"

#include <stdint.h>

typedef struct { const char *name; uint32_t attr_bits; int priority; } Attributes;
void *osThreadNew(void (*)(void *), void *, const Attributes *), *osMutexNew(const Attributes *);
void *osMessageQueueNew(uint32_t, uint32_t, const void *);
int osKernelStart(void), osDelay(uint32_t), osMutexAcquire(void *, uint32_t), osMutexRelease(void *);
int osMessageQueuePut(void *, const void *, uint8_t, uint32_t), osMessageQueueGet(void *, void *, uint8_t *, uint32_t);
int osKernelLock(void), osKernelRestoreLock(int);

static void *mutex, *queue;
static int mode;

static void normal(void *unused) {
  for (;;) {
    short value = any_int(BUG == 1 ? 0 : 1, 9);
    osMessageQueuePut(queue, &value, 0, 0xffffffff);
    int was = osKernelLock();
    osKernelRestoreLock(BUG == 2 ? 0 : osKernelLock());
    mode = 1; // bug 2: data-race
    osKernelRestoreLock(was);
    osMutexAcquire(mutex, 0xffffffff);
    osMutexAcquire(mutex, 0xffffffff); // bug 3: deadlock
    osMutexRelease(mutex), osMutexRelease(mutex);
  }
}

static void urgent(void *unused) {
  for (short value;;)
    if (osMessageQueueGet(queue, &value, 0, 100) == 0) mode = 9 / value; // bug 1: division-by-zero ; bug 4: data-race
}

int main(void) {
  mutex = osMutexNew(&(Attributes){.attr_bits = BUG == 3 ? 2 : 3}), queue = osMessageQueueNew(4, sizeof(short), 0);
  if (!mutex || !queue) return 1;
  osThreadNew(normal, 0, 0), osThreadNew(urgent, 0, &(Attributes){.priority = BUG == 4 ? 0 : 25});
  return osKernelStart();
}
