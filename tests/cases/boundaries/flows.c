/* Each function is at a point where a small slip in the iterator would lose a run. */
// flags: --set iteration.unroll=false --set iteration.recursion-depth=2; native: no
#include "harness.h"

static int returns_from_a_loop(void) {
  while (any_int(0, 1))
    if (any_int(0, 1)) return 7;
  return 0;
}

static void inner_loops_keep_their_exits(void) {
  int returned = 0, jumped = 0;
  while (any_int(0, 1)) {
    show(returned); // range: 0 7
    show(jumped);   // range: 0 3
    returned = returns_from_a_loop();
    while (any_int(0, 1))
      if (any_int(0, 1)) goto out;
    continue;
  out:
    jumped = 3;
  }
}

static void tests_keep_every_value(void) {
  int x = any_int(0, 9);
  if (x == 0 || x == 9) show(x); // range: 0 9
  switch (x) {
  case 0: break;
  default: show(x); // range: 1 9
  }
}

static int level;

static int resets_level_if_low(int seen) {
  level = 9;
  __sextant_assume(seen < 3);
  return 0;
}

static void an_argument_may_change_in_the_call(void) {
  level = any_int(0, 9);
  resets_level_if_low(level);
  show(level); // range: 9 9
}

static void writes_to_its_caller(int *outer, int depth) {
  *outer = 1;
  int own = 0;
  if (any_int(0, 1)) writes_to_its_caller(&own, depth < 9 ? depth + 1 : depth);
  if (depth > 5) show(own); // range: 0 1
}

static int share(int parts) {
  return 6 / parts; // alarm: division-by-zero possible
}

int main(void) {
  int top;
  inner_loops_keep_their_exits();
  tests_keep_every_value();
  an_argument_may_change_in_the_call();
  writes_to_its_caller(&top, 0);
  share(2);
  if (any_int(0, 1)) share(0);
  return 0;
}
