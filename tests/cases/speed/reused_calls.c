/* A call's result is reused only where every object that it can reach has the same ranges. */
// flags: --set iteration.reuse-after=0
#include "harness.h"

static int divisor = 5;
struct link { int *target; };

static int scaled(int x) { return x / divisor; } // bug 1: division-by-zero
static void bump(const struct link *link) { *link->target += 1; }

int main(void) {
  int x = any_int(0, 100), first = any_int(0, 9), second = any_int(0, 9);
  show(scaled(x)); // range: 0 20
  show(scaled(x)); // range: 0 20
  divisor = any_int(BUG == 1 ? 0 : 1, 2);
  show(scaled(x)); // range: 0 100
  struct link link = {&first};
  bump(&link);
  link.target = &second;
  bump(&link);
  show(second); // range: 1 10
  second = any_int(0, 9);
  bump(&link);
  bump(&link);
  show(first);  // range: 1 10
  show(second); // range: 2 11
  return 0;
}
