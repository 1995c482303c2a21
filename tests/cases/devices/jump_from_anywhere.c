// A jump leaves exact loops, operands with no order and a switch, and comes back into a loop that has ended.
// native: no
#include "harness.h"
#include <setjmp.h>

static struct { int attempts; jmp_buf to; } retry;
static int cells[4], progress;

static int fail_at(int step) {
  if (step == 700) longjmp(retry.to, 1);
  return step;
}

static int mark(void) { return progress = BUG == 1 ? 4 : 3; }

static void count(void) {
  for (int step = 0; step < 1000; step++) {
    switch (step % 3) {
    case 1: progress = 1, fail_at(step); break;
    default: progress = 2;
    }
  }
}

int main(void) {
  if (!setjmp(retry.to)) count();
  show(progress); // range: 1 1 within 1 2
  if (!setjmp(retry.to)) cells[0] = fail_at(700) + mark();
  cells[progress] = 0; // bug 1: out-of-bounds
  do {
    if (setjmp(retry.to)) retry.attempts++;
  } while (!progress);
  cells[retry.attempts] = 0; // bug 2: out-of-bounds
  if (retry.attempts < (BUG == 2 ? 4 : 3)) fail_at(700);
  show(retry.attempts); // range: 3 3
}
