// A sum of squares is as good when its products are fused, but a difference of two equal squares may then be negative.
// flags: --set floats.fused-multiply-add=true
// native: no
#include "harness.h"
#include <math.h>

int main(void) {
  float x = any_float(-16, 16), y = any_float(-16, 16), z = any_float(-16, 16);
  union { float value; int bits; } guess = {x * x + y * y + z * z};
  float half = 0.5f * guess.value;
  guess.bits = 0x5f3759df - (guess.bits >> 1);
  show(x * (guess.value * (1.5f - half * guess.value * guess.value))); // range: -0.99 0.99 within -1.02 1.02
  float most = any_float(1, 12), direct = fmaxf(-most, fminf(x, most));
  return sqrtf(most * most - direct * direct) > 1; // alarm: float-invalid
}
