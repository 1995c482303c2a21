// Subnormal results and operands may be taken for zero.
// flags: --set floats.flush-to-zero=true
// native: no
#include "harness.h"

int main(void) {
  float small = any_float(1e-20, 2e-20), subnormal = 1e-40f, x = any_float(-4, 4);
  if (BUG == 1) show(1e-30f / (small * small)); // bug 1: division-by-zero
  if (BUG == 2) check(subnormal > 0); // bug 2: assertion
  if (BUG == 3) check(subnormal * 1e30f > 0); // bug 3: assertion
  if (x >= 1) show(small / x * 1e20f); // range: 0.3 1.9 within 0.2 2.1
  return 0;
}
