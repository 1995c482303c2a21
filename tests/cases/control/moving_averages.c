/* Running sums that take away what they overwrite in a window. */
#include <stdint.h>
#include <string.h>

#include "harness.h"

static int window[16], sum, at;

static void in_one_statement(int sample) {
  sum += sample - window[BUG == 1 ? 0 : at]; // bug 1: signed-overflow; needs: array-totals
  window[at] = sample;
  at = (at + 1) % 16;
  show(sum / 16); // range: 0 4095
}

struct average {
  uint16_t samples[32];
  uint32_t total;
  uint8_t next;
};

static unsigned in_a_struct(struct average *average, uint16_t sample) {
  average->total -= average->samples[average->next];
  if (BUG == 2) average->next ^= 1;
  average->samples[average->next] = sample;
  average->total += average->samples[average->next];
  if (++average->next >= 32) average->next = 0;
  return average->total >> 5;
}

static int16_t history[64], *oldest = history;
static int32_t level;

static void with_a_reset(int sample) {
  if (any_int(0, 99) == 0) {
    memset(history, BUG == 3, sizeof history);
    level = 0;
  }
  if (BUG == 4 && any_int(0, 1)) ((char *)history)[2] = 0;
  int change = sample - *oldest;
  level += change;
  *oldest++ = (int16_t)sample;
  if (oldest == history + 64) oldest = history;
  check(level >= -6400 && level <= 6400); // bug 3: assertion; bug 4: assertion
}

int main(void) {
  static struct average average;
  static char seen[1001];
  for (;;) {
    in_one_statement(any_int(0, 4095));
    if (any_int(0, 1)) seen[in_a_struct(&average, any_int(0, 1000))] = 1; // bug 2: out-of-bounds
    with_a_reset(any_int(-100, 100));
    tick();
  }
}
