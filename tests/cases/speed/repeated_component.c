/* One call site that runs several times for each tick outruns the clock. */
// flags: --set iteration.components-from=1 --set environment.max-ticks=100
#include "harness.h"

static int count;

static void step(void) {
  count++;
  show(count); // range: 1 303 within 1 310
}

int main(void) {
  for (;;) {
    for (int k = 0; k < 3; k++) step();
    tick();
  }
}
