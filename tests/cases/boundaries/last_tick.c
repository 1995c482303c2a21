/* After the last tick that is allowed, the loop's body runs once more. */
// flags: --set environment.max-ticks=1048576 --set iteration.unroll=false
#include "harness.h"

int main(void) {
  int events = 0;
  for (;;) {
    if (any_int(0, 1)) events++;
    show(events); // range: 0 1048577
    tick();
  }
}
