/* Example 18 of the Astrée paper: a filter is found though a loop over its coefficients computes it. */
#include "harness.h"

int main(void) {
  static const double weights[2] = {1.2, -0.5};
  double taps[2] = {0, 0};
  while (any_int(0, 1)) {
    double sum = any_double(-1, 1);
    for (int k = 0; k < 2; k++) sum += weights[k] * taps[k];
    taps[1] = taps[0];
    taps[0] = sum;
  }
  show(taps[0]); // range: -4.4 4.4 within -5.5 5.5
}
