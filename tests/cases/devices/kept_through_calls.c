// A kept register and stable flash are state too, for components, summaries, exact code and the library.
// flags: --target thumbv7m-none-eabi --set environment.mmio=[{start=0x40000000,size=0x100}] --set environment.kept-registers=[0x40000000] --set environment.stable-memory=[{start=0x8007c00,size=0x400,changed-by=[0x40000020]}] --set iteration.components-from=1 --set iteration.compile-after=0 --set iteration.reuse-after=0
// native: no
#include "harness.h"
#include <stdint.h>
#include <string.h>

#define RELOAD (*(volatile uint32_t *)0x40000000u)
#define ERASE (*(volatile uint32_t *)0x40000020u)
#define POINTS (*(const uint8_t *)0x08007c00u)
static int steps, rate, curve[8];

static void tune(void) {
  steps = steps < 9 ? steps + 1 : 0;
  if (steps == 7) RELOAD = BUG == 1 ? 0 : 50;
  if (steps == 8 && BUG == 2) ERASE = 1;
  if (steps == 6 && BUG == 3) memset((void *)&RELOAD, 0, 4);
  if (steps == 5 && BUG == 4) ((volatile uint8_t *)&RELOAD)[0] = 0;
}

static void measure(void) {
  rate = (rate + 1000 / RELOAD) / 2; // bug 1: division-by-zero ; bug 3: division-by-zero ; bug 4: division-by-zero ; bug 5: division-by-zero
  curve[POINTS] = rate; // bug 2: out-of-bounds
}

int main(void) {
  for (int i = 100; i >= (BUG == 5 ? 0 : 1); i--) RELOAD = i;
  if (POINTS >= 8) return 0;
  for (;;) {
    tune();
    measure();
    tick();
  }
}
