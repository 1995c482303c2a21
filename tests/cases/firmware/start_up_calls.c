// What the start-up code calls runs before `main`. Before the variables have their values, it must not use them.
// flags: --target thumbv7m-none-eabi --set start.before-data=["early"] --set start.after-data=["clocks","dividers"]
// native: no
#include "harness.h"

static int clock = 8, divider;

void early(void) { // bug 1: unsupported
#if BUG == 1
  clock = 16;
#endif
}
void clocks(void) { clock = 72; }
void dividers(void) { divider = clock / 9; }

int main(void) {
  check(divider == 8);
  return 100 / (divider - (BUG == 2 ? 8 : 0)); // bug 2: division-by-zero
}
