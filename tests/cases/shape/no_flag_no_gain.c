// Shapes are tried for an alarm that depends on links, and find it too. Then they remove nothing.
#include <stdlib.h>

#include "harness.h"

struct job { struct job *next; int cost; } *waiting;

int main(void) {
  while (any_int(0, 3)) {
    struct job *job = malloc(sizeof *job);
    if (!job) return 0;
    *job = (struct job){waiting, 1};
    waiting = job;
  }
  if (!waiting || (BUG != 1 && !waiting->next)) return 0;
  return waiting->next->cost; // bug 1: null-dereference
}
