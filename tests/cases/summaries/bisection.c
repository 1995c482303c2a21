// A recursion that halves two ranges gives a result between the ends that it began with.
// flags: --set iteration.call-budget=0 --set iteration.recursion-depth=2
#include "harness.h"

static int scale(int x, int from, int to, int low, int high) {
  if (x >= to) return high;
  if (x <= from || low == high) return low;
  int middle = (from + to) >> 1, half = (low + high) >> 1;
  if (from == middle) return half;
  if (x <= middle) return scale(x, from, middle, low, half);
  return scale(x, middle + 1, to, half, high);
}

static char levels[1900], delays[90001];

int main(void) {
  while (any_int(0, 10)) {
    int pulse = any_int(-5, 70000);
    levels[scale(pulse, any_int(900, 1100), any_int(1900, 2100), 50, 1899 + (BUG == 1))] = 1; // bug 1: out-of-bounds
    delays[scale(pulse, 10, 500, 90000, any_int(300, 700))] = 1;
    // A result that is passed in again relates the parameters of both ranges.
    int shaped = scale(pulse, 0, 1000, 2047, 47);
    levels[scale(shaped, 30, 160, 47, 100) + 1799 + (BUG == 2)] = 1; // bug 2: out-of-bounds
  }
  return 0;
}
