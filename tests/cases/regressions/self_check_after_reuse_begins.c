// The self-check analyzes a call in place if the pass that proved the invariant did, although later passes reuse it.
// flags: --self-check --set iteration.reuse-after=0 --set iteration.unroll=false --set iteration.widening-delay=0
#include "harness.h"

static unsigned long long less(unsigned long long a, unsigned long long b) { return a - b; }

int level;

int main(void) {
  for (level = 0; level >= -20; level = less(level, 5)) {}
  return 0;
}
