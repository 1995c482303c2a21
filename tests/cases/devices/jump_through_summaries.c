// A jump leaves a function that is answered from a summary, a callback of the library and a loop's fixpoint.
// flags: --set iteration.call-budget=0 --set iteration.compile-after=0 --set iteration.components-from=1
// native: no
#include "harness.h"
#include <setjmp.h>
#include <stdlib.h>

static sigjmp_buf recovery;
static int reason, filtered, order[3] = {3, 1, 2}, names[6];

static void fail(int why) {
  reason = why;
  siglongjmp(recovery, why);
}

static int checked(int value, int *copy) {
  if (value > 9) fail(BUG == 1 ? 6 : 5);
  *copy = value;
  return value;
}

static int compare(const void *left, const void *right) {
  if (any_int(0, 1)) fail(BUG == 2 ? -1 : 1);
  return *(const int *)left - *(const int *)right;
}

static void smooth(int sample) { filtered = (filtered + sample) / 2; }

int main(void) {
  if (sigsetjmp(recovery, 1)) {
    show(filtered); // range: 0 8 within 0 9
    return names[reason]; // bug 1: out-of-bounds ; bug 2: out-of-bounds
  }
  qsort(order, 3, sizeof *order, compare);
  for (;;) {
    int copy, value = checked(any_int(0, 20), &copy);
    check(value <= 9 && copy <= 9);
    smooth(value);
    tick();
  }
}
