// The square of a value that may be zero or infinite has a value. The product of two such values may have none.
// flags: --set checks.float-overflow=false
// native: no
#include "harness.h"

static volatile float input;
static float speeds[300];

int main(void) {
  float speed = input, other = input;
  float energy = speed * speed;
  if (BUG == 1) energy = speed * other; // bug 1: float-invalid
  if (BUG == 2) energy = input * input; // bug 2: float-invalid
  for (int i = 0; i < 3; i++) speeds[any_int(0, 299)] = input;
  int first = any_int(0, 299), second = any_int(0, 299);
  if (BUG == 3) energy = speeds[first] * speeds[second]; // bug 3: float-invalid
  return energy > 1;
}
