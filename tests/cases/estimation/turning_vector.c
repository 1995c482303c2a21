// A vector that is normalized in each cycle has its length at the head of the loop, but not before the first one.
#include "harness.h"
#include <math.h>

int main(void) {
  float x = BUG == 1 ? any_float(0, 1) : 1, y = 0;
  for (;;) {
    float turn = any_float(-2, 2), a = x - y * turn, b = y + x * turn;
    float length = sqrtf(a * a + b * b);
    x = a / length; // bug 1: division-by-zero; bug 2: division-by-zero
    y = b / length;
    if (BUG == 2 && x < 0) x *= 0.5f, y *= 0.5f, x = any_int(0, 1) ? x : 0;
    show(x * y); // range: -0.5 0.5 within -0.51 0.51
    tick();
  }
}
