// A handler runs only while the configured bit of its peripheral is set, whatever else is written to that register.
// flags: --target thumbv7m-none-eabi --set environment.mmio=[{start=0x40000000,size=0x100}] --set environment.interrupts=[{handler="on_timer",enable-bits={address=0x4000000c,mask=0x100}}]
// native: no
#include "harness.h"

#define CONTROL (*(volatile unsigned *)0x4000000c)

static int period;

void on_timer(void) { show(1000 / period); } // bug 1: division-by-zero ; bug 2: division-by-zero

int main(void) {
  CONTROL |= BUG == 1 ? 0x101 : 0x001;
  period = 10;
  for (;;) {
    CONTROL |= 0x100;
    CONTROL &= BUG == 2 ? ~0x200u : ~0x100u;
    period = 0;
    period = any_int(1, 10);
  }
}
