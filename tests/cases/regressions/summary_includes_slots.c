/* A summary with a slot over it includes an array of slots, or else the self-check fails on a true invariant. */
// flags: --self-check --set iteration.unroll=false --set iteration.widening-delay=0 --set memory.weak-update-cells=2
#include "harness.h"

static int table[4] = {10, 20, 30, 40};

int main(void) {
  for (int n = 0; n < 9; n++) {
    if (any_int(0, 1)) table[any_int(0, 3)] = 1;
    show(table[3]); // range: 1 40
  }
  return 0;
}
