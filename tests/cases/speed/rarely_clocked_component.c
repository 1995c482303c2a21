/* The clock bounds nothing in a loop that does not always pass it. */
// flags: --set iteration.components-from=1 --set environment.max-ticks=100
#include "harness.h"

static unsigned count, phase;

static void step(void) { count++; }

int main(void) {
  for (;;) {
    step();
    show(count); // range: 0 4294967295
    if (phase < 40 || any_int(0, 1)) tick();
    phase += phase < 40;
  }
}
