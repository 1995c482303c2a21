// Products of unit vectors are at most one. A vector whose squares underflow is longer than one when it is normalized.
#include "harness.h"
#include <math.h>

static void normalize(float *v, float least) {
  float length = 0;
  for (int i = 0; i < 3; i++) length += v[i] * v[i];
  length = sqrtf(length);
  if (length > least) {
    for (int i = 0; i < 3; i++) v[i] /= length;
  } else {
    v[0] = BUG == 1 ? 2 : 1;
    v[1] = v[2] = 0;
  }
}

int main(void) {
  float a[3] = {any_float(-9, 9), any_float(-9, 9), any_float(-9, 9)};
  float b[3] = {any_float(-9, 9), any_float(-9, 9), any_float(-9, 9)};
  float tiny[3] = {any_float(0, 1), any_float(0, 1), 0};
  normalize(a, 1e-6f);
  normalize(b, 1e-6f);
  normalize(tiny, 0);
  show(a[0] * b[0] + a[1] * b[1] + a[2] * b[2]); // range: -1 1 within -1.001 1.001
  show(a[0] * b[1] - a[1] * b[0]); // range: -1 1 within -1.001 1.001
  show(tiny[0]); // range: 0 1.22 within -2.5 2.5
  // The library may err by 8 units in the last place.
  float angle = any_float(-3.2, 3.2), sine = sinf(angle), cosine = cosf(angle);
  show(sine * sine + cosine * cosine); // range: 0.999999 1.000001 within 0.9999 1.0001
  check(a[0] * a[0] + a[1] * a[1] < 1.5f); // bug 1: assertion
  return 0;
}
