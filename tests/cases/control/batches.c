/* Sums that are reset together with the count of their terms. */
#include <math.h>
#include <stdint.h>

#include "harness.h"

static char seen[1024];

static void oversample(void) {
  static uint16_t sum;
  static uint8_t count;
  sum += any_int(0, 1023);
  if (++count >= 16 + (BUG == 1)) {
    seen[sum >> 4] = 1; // bug 1: out-of-bounds; needs: gauges
    sum = count = 0;
  }
}

static void average_when_asked(void) {
  static int sum, count;
  sum += any_int(0, 1023);
  count++;
  if (count == 200 || any_int(0, 9) == 0) {
    seen[sum / count] = 1; // bug 2: out-of-bounds
    sum = BUG == 2;
    count = 0;
  }
}

static void root_mean_square(float sample) {
  static float squares;
  static int left = 100;
  if (any_int(0, 1)) return;
  squares += sample * sample;
  if (--left == 0) {
    show(sqrtf(squares / 100)); // range: 0 5 within 0 5.1
    squares = 0;
    left = 100;
  }
}

int main(void) {
  for (;;) {
    oversample();
    average_when_asked();
    root_mean_square(any_float(-5, 5));
    tick();
  }
}
