/* The behaviours that the examples of the Astrée paper describe in loops. Examples 21 and 22, on the termination of
   widenings among reductions and joins, are under the law suite. */
// flags: --set iteration.unroll=false --set environment.max-ticks=100000
#include "harness.h"

/* Examples 2 and 12: counters of one loop share a pack, which bounds the one that a widening has let go. */
static void two_counters(void) {
  int follower = 7, count = any_int(0, 5000);
  for (int k = 0; k < count; k++) follower++;
  show(follower); // range: 7 5007
}

/* Example 3: a tighter start does not give a looser result. */
static void restarted_counter(int restart) {
  int phase = 0;
  while (any_int(0, 1)) {
    phase++;
    if (any_int(0, 1)) phase = restart;
    if (phase == 12) phase = 0;
  }
  show(phase); // range: 0 11
}

/* Example 9: a filter starts from nothing but the ranges of its taps. */
static void started_filter(void) {
  double now = any_double(-1, 1), before = now;
  while (any_int(0, 1)) {
    double next = 1.2 * now - (BUG == 1 ? 1.1 : 0.5) * before + any_double(-1, 1); // bug 1: float-overflow
    before = now;
    now = next;
  }
  show(now); // range: -4.4 4.4 within -8 8
}

/* Example 17: a rate limiter stays within the range of its input. */
static void rate_limiter(void) {
  float output = 0;
  while (any_int(0, 1)) {
    float wanted = any_float(-30, 30), last = output, gap = wanted - last;
    output = wanted;
    if (gap <= -0.5f) output = last - 0.5f;
    else if (gap >= 0.5f) output = last + 0.5f;
  }
  show(output); // range: -30 30 within -30.1 30.1
}

/* Example 19: two progressions that neither includes are joined. */
static void either_progression(void) {
  double x = 0;
  for (;;) {
    x = any_int(0, 1) ? x * 1.00001 : x + 0.001;
    show(x); // range: 0 100 within -0.01 300
    tick();
  }
}

/* Example 20: variables that feed each other settle. */
static void mutual_feedback(void) {
  float x = 0, y = 0;
  while (any_int(0, 1)) {
    x = y + any_float(0, 3);
    y = 0.5f * x + 2;
  }
  show(x); // range: 0 9.99 within -0.01 10.1
}

int main(void) {
  two_counters();
  restarted_counter(0);
  started_filter();
  rate_limiter();
  mutual_feedback();
  either_progression();
}
