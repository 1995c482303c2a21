// What a longjmp does to locals: those of the frames that it leaves die, and changed ones are indeterminate.
// native: no
#include "harness.h"
#include <setjmp.h>

static jmp_buf outer, inner, never_set, stale;
static int *seen;

static void leave(jmp_buf to, int value) { longjmp(to, value); }

static int changed_locals(void) {
  volatile int ignored = 0;
  int steady = any_int(1, 9), before = 0, after = 1;
  struct { int kept, moved; } pair = {2, 3};
  before++;
  if (setjmp(inner)) {
    if (BUG == 1) return after; // bug 1: uninitialized
    if (BUG == 2) return pair.moved; // bug 2: uninitialized
    return 90 / steady / before / pair.kept;
  }
  after = pair.moved = ignored = 2;
  leave(inner, 1);
  return 1 / 0;
}

static void arm(void) { (void)setjmp(stale); }

static void later_array(int size) {
  if (setjmp(inner)) {
    if (BUG == 5) *seen = 0; // bug 5: dangling-pointer
    return;
  }
  int cells[size];
  seen = cells;
  leave(inner, 1);
}

static void nested(void) {
  if (setjmp(inner) == 0) leave(any_int(0, 1) ? inner : outer, 0);
  leave(outer, 7);
}

static int descend(int depth) {
  int own = depth;
  seen = &own;
  if (any_int(0, 1)) leave(outer, depth > 50 ? 3 : 2);
  return depth < 1000 ? descend(depth + 1) : 0;
}

int main(void) {
  changed_locals();
  later_array(any_int(1, 4));
  arm();
  if (BUG == 3) longjmp(stale, 1); // bug 3: dangling-pointer certain
  if (BUG == 4) longjmp(never_set, 1); // bug 4: invalid-call certain
  int value = setjmp(outer);
  if (!value) nested();
  show(value); // range: 1 7
  switch (setjmp(outer)) {
  case 0: return descend(0);
  case 2: return 0;
  case 3: return BUG == 6 ? *seen : 0; // bug 6: dangling-pointer
  default: check(0);
  }
}
