// A stage of a large loop that enables a handler is not analyzed apart from that loop.
// flags: --target thumbv7m-none-eabi --set iteration.components-from=1 --set environment.mmio=[{start=0xe000e000,size=0x1000}] --set environment.interrupts=[{handler="on_edge",irq=2}]
// native: no
#include "harness.h"

static int shared, phase, level;

void on_edge(void) { shared = 1; }

static void start_up(void) {
  if (phase < 90) phase += any_int(0, 1);
  if (phase == 90) *(volatile unsigned *)0xe000e100u = BUG == 1 ? 4 : 8;
}

static void ramp(void) {
  if (level < 100) level += any_int(0, 3);
}

int main(void) {
  while (any_int(0, 1)) {
    start_up();
    ramp();
  }
  return shared; // bug 1: data-race
}
