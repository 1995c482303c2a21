// A handler that a stage of a large loop lets in for a moment sees what the rest of that loop has written.
// flags: --target thumbv7m-none-eabi --set iteration.components-from=1 --set environment.mmio=[{start=0xe000e000,size=0x1000}] --set environment.interrupts=[{handler="on_edge",irq=2}]
// native: no
#include "harness.h"

#define ENABLE (*(volatile unsigned *)0xe000e100u)
#define DISABLE (*(volatile unsigned *)0xe000e180u)

static int divisor = 1, phase, level;

void on_edge(void) { show(100 / divisor); } // range: 50 100 ; bug 1: division-by-zero

static void poll(void) {
  if (phase < 9) phase += any_int(0, 1);
  if (phase == 9) ENABLE = 4, DISABLE = 4;
}

static void ramp(void) {
  if (level < 100) level += any_int(0, 3);
}

int main(void) {
  DISABLE = 4;
  while (any_int(0, 1)) {
    poll();
    ramp();
    divisor = any_int(BUG != 1, 2);
  }
}
