// The handler of a timer runs the jobs of a sorted list in a pool. A pointer takes two loads here, so it is read under the mask.
// flags: --target avr -mmcu=atmega328p --set environment.interrupts=[{handler="__vector_16"}] --set environment.start-masked=true
// flags: --set environment.software-volatiles=["first"]
// native: no
#include "harness.h"

#if BUG == 1
#define BARRIER
#else
#define BARRIER "memory"
#endif
#define cli() __asm__ volatile("cli" ::: BARRIER)
#define sei() __asm__ volatile("sei" ::: BARRIER)

typedef struct Job { struct Job *next; unsigned char due, is_pending; } Job;

static Job jobs[6], *volatile first;
static unsigned char pending;

__attribute__((signal)) void __vector_16(void) {
  if (!pending) return;
  Job *job = first;
  check(job->is_pending); // needs: arenas
  if (BUG == 3) sei();
  if (job->due) {
    job->due--;
    return;
  }
  first = job->next;
  job->is_pending = 0;
  pending--;
} // bug 3 anywhere: null-dereference

int main(void) {
  sei();
  for (;;) {
    Job *job = &jobs[any_int(0, 5)], *before = 0;
    if (BUG == 2 && first == 0) {
      cli();
      check(pending == 0); // bug 2: assertion
      sei();
    }
    cli();
    if (!job->is_pending) { // bug 1: data-race
      job->due = any_int(0, 9);
      for (Job *at = first; at && at->due < job->due; at = at->next) before = at;
      job->next = before ? before->next : first;
      if (before) before->next = job; else first = job;
      job->is_pending = 1;
      pending++;
    }
    sei();
  }
}
