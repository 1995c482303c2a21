// A product may go into a sum unrounded, also from an earlier statement.
// flags: --set floats.fused-multiply-add=true
// native: no
#include "harness.h"
#include <math.h>

int main(void) {
  float x = any_float(1, 2), tenth = 0.1f, square = x * x;
  if (BUG == 1) show(sqrtf(x * x - x * x)); // bug 1: float-invalid
  if (BUG == 2) check(tenth * 10 - 1 == 0); // bug 2: assertion
  if (BUG == 3) check(square - square == 0); // bug 3: assertion
  show(sqrtf(x * x + square)); // range: 1.42 2.82 within 1.41 2.83
  return 0;
}
