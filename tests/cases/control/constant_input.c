/* A high-pass filter forgets a constant input, although that makes its taps exact. */
#include "harness.h"

static float x1, x2, y1, y2;
static float setpoint = 25.0f;

int main(void) {
  for (;;) {
    float y = 0.15f * setpoint - 0.3f * x1 + 0.15f * x2 + 1.75f * y1 - 0.79f * y2;
    x2 = x1, x1 = setpoint, y2 = y1, y1 = y;
    show(y); // range: -0.9 3.75 within -4 5
    tick();
  }
}
