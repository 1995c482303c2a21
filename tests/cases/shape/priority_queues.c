// An array of lists, one for each priority.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Job { struct Job *next; int cost; } Job;
static Job *ready[4];

int main(void) {
  while (any_int(0, 7)) {
    int priority = any_int(0, 3);
    if (any_int(0, 1)) {
      Job *job = malloc(sizeof *job);
      if (!job) continue;
      job->cost = any_int(1, 9);
      job->next = ready[BUG == 1 ? 0 : priority];
      ready[priority] = job; // bug 1 anywhere: memory-leak
    } else if (ready[priority]) {
      Job *job = ready[priority];
      if (BUG != 2) ready[priority] = job->next;
      show(job->cost); // range: 1 9; bug 2: dangling-pointer
      free(job);
    }
  }
  return 0;
}
