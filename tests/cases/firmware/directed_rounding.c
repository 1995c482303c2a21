// Under directed rounding an inexact result may be either neighbour, and an exact one stays exact.
// flags: --set floats.rounding=upward
// native: no
#include "harness.h"

static float one = 1.0f, tiny = 1e-10f;
static int odd = 16777217;

int main(void) {
  check(one + one == 2.0f && one / 4 == 0.25f);
  if (BUG == 1) check(one + tiny == one); // bug 1: assertion
  if (BUG == 2) check((float)odd == 16777216.0f); // bug 2: assertion
  float x = any_float(0, 1);
  if (BUG == 3) check(x + tiny <= 1.0f); // bug 3: assertion
  show(x * x + 1); // range: 1 2 within 1 2
  return 0;
}
