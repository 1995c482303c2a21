/* The behaviours that the examples of the Astrée paper describe within a few statements. Example 5 is under the laws of
   the octagons, and 8 is the output of `sextant domains`. */
#include <math.h>

#include "harness.h"

/* Example 1: a product of equal values is a square. */
static void equal_factors(void) {
  double side = any_double(-2, 9), copy = BUG == 1 ? any_double(-2, 9) : side;
  show(sqrt(side * copy + 4)); // range: 2 9.2195 within 1.99 9.22; bug 1: float-invalid
}

/* Example 4: a test on one link of a chain of definitions bounds the later ones. */
static void chained_definitions(void) {
  int first = any_int(-50, 50), second = first + 1, third = second + 1;
  if (second > 0) show(third); // range: 2 52
}

/* Example 6: each segment of a table is followed on its own. */
static void piecewise_linear(float x) {
  static const float knots[5] = {0, 1, 4, BUG == 2 ? 4 : 9, 16}, roots[5] = {0, 1, 2, 3, 4};
  int k = 0;
  for (; k < 3; k++)
    if (x < knots[k + 1] || (BUG == 2 && k == 2)) break;
  float slope = (roots[k + 1] - roots[k]) / (knots[k + 1] - knots[k]); // bug 2: division-by-zero
  show(roots[k] + slope * (x - knots[k]));                             // range: 0 4 within -0.01 4.01
}

/* Example 7: a condition that is kept in a boolean. */
static void stored_test(int level) {
  _Bool is_low = level < 8;
  if (any_int(0, 1)) tick();
  if (is_low) level = 8;
  show(level); // range: 8 100
}

/* Example 10: a bound on a magnitude comes back to the value. */
static void magnitude(int value) {
  int size = value;
  if (size < 0) size = -value;
  if (size < 30) show(value); // range: -29 29
}

/* Example 11: a variable of a pack takes its range from the intervals when it is given a value from outside the pack. */
static void leaves_its_pack(int low, int high) {
  if (low >= high) return;
  low = any_int(3, 5) * any_int(10, 20);
  show(high - low); // range: -99 -21
}

/* Example 13: members, elements and pointers reach the numeric domains as plain variables. */
static void through_memory(void) {
  struct { int limits[2]; } range = {{any_int(0, 50), any_int(0, 50)}};
  int *upper = &range.limits[1];
  if (range.limits[0] < *upper) show(100 / (range.limits[1] - upper[-1])); // range: 2 100
}

/* Example 14: a linear form lets a variable cancel, and keeps the rounding errors. */
static void linear_form(float x) {
  show(x - 0.75f * x);  // range: -2 2 within -2.001 2.001
  show(x + 1e8f - 1e8f); // range: -8 8 within -32 32
}

/* Example 15: the intervals of floats tell a strict test from a loose one. */
static void strict_test(float x) {
  if (BUG == 3 ? x <= 2 : x < 2) show(1 / (2 - x)); // bug 3: division-by-zero
}

/* Example 16: what is known of a sum of elements outlives the resolution of the accesses. */
static void sum_of_elements(int i) {
  static int rising[40], falling[40];
  for (int k = 0; k < 40; k++) rising[k] = any_int(-9, 9), falling[k] = any_int(-9, 9);
  if (rising[i] + falling[i] > 0) show(90 / (rising[i] + falling[i])); // range: 5 90
}

int main(void) {
  equal_factors();
  chained_definitions();
  piecewise_linear(any_float(0, 16));
  stored_test(any_int(-100, 100));
  magnitude(any_int(-1000, 1000));
  leaves_its_pack(any_int(0, 9), any_int(0, 9));
  through_memory();
  linear_form(any_float(-8, 8));
  strict_test(any_float(0, 4));
  sum_of_elements(any_int(0, 39));
}
