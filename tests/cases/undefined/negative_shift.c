// With its own switch off, a left shift of a negative value multiplies. A bad count and an overflow stay errors.
// flags: --set checks.negative-shift=false
// native: no
#include "harness.h"

int main(void) {
  int sample = any_int(-100, 100);
  show(sample << 4); // range: -1600 1600
  if (BUG == 1) return sample << any_int(0, 32); // bug 1: invalid-shift
  if (BUG == 2) return any_int(-100, -1) << 28; // bug 2: signed-overflow
  return 0;
}
