// A block that its sender never uses again moves with its message, with the blocks that it points to.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"
#include "kernel.h"

void *pvPortMalloc(unsigned), vPortFree(void *);
long xQueuePeek(Queue, void *, uint32_t);
struct job { int divisor, *samples; };
static Queue jobs, done;

static void producer(void *unused) {
  for (;;) {
    struct job *job = pvPortMalloc(sizeof *job); // bug 4: unsupported ; bug 5: unsupported ; bug 7: unsupported
    if (!job) continue;
    job->samples = pvPortMalloc(4 * sizeof(int));
    if (!job->samples) {
      vPortFree(job);
      continue;
    }
    job->divisor = any_int(BUG != 1, 10);
    for (int i = 0; i < 4 - (BUG == 2); i++) job->samples[i] = 100;
    if (!xQueueGenericSend(jobs, &job, 10, 0)) {
      vPortFree(job->samples);
      vPortFree(job);
    } else if (BUG == 4) {
      job->divisor = 0;
    } else if (BUG == 7) {
      struct job *back;
      if (xQueueReceive(done, &back, FOREVER)) check(back != job);
    }
  }
}

static void worker(void *unused) {
  for (struct job *job;;) {
    if (BUG == 5 && xQueuePeek(jobs, &job, 0)) job->divisor = 0;
    if (!xQueueReceive(jobs, &job, FOREVER)) continue;
    int sample = job->samples[BUG == 3 ? 4 : 3]; // bug 2: uninitialized ; bug 3: out-of-bounds
    show(sample / job->divisor); // range: 10 100 ; bug 1: division-by-zero ; bug 4: division-by-zero ; bug 5: division-by-zero
    vPortFree(job->samples);
    if (BUG == 6) job->samples[0] = 0; // bug 6: dangling-pointer
    if (BUG != 7 || !xQueueGenericSend(done, &job, 0, 0)) vPortFree(job);
  }
}

int main(void) {
  if (!(jobs = xQueueGenericCreate(4, sizeof(struct job *), 0)) || !(done = xQueueGenericCreate(4, sizeof(struct job *), 0))) return 0;
  spawn(producer, 0, 1);
  spawn(worker, 0, 1);
  vTaskStartScheduler();
}
