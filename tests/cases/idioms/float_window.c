// The running sum of a window of doubles drifts by far less than a sample, and that of floats by more than its last digit.
// flags: --set environment.max-ticks=1000000
#include "harness.h"

static struct { double taps[8], sum; unsigned next; } wide;
static float taps[4], sum;

static double push(double sample) {
  wide.sum -= wide.taps[BUG == 1 ? 0 : wide.next];
  wide.taps[wide.next] = sample;
  wide.sum += sample;
  wide.next = (wide.next + 1) & 7;
  return wide.sum / 8;
}

int main(void) {
  for (int slot = 0;; slot = (slot + 1) % 4) {
    double mean = push(any_double(-50, 50));
    check(mean > -70 && mean < 70); // bug 1: assertion
    float sample = any_float(0, 1000), old = taps[slot];
    taps[slot] = sample;
    sum = sum - old + sample;
    check(sum > -3000 && sum < 7000);
    if (BUG == 2) check(sum > -1); // bug 2: assertion
    tick();
  }
}
