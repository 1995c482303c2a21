// An update is lost also if its value passes through a getter, a setter or an out-parameter. An atomic one never is.
// flags: --target thumbv7m-none-eabi --set checks.lost-update=true --set environment.interrupts=[{handler="on_edge"}]
// native: no
#include "harness.h"

static volatile unsigned flags, other;
static _Atomic unsigned count;

void on_edge(void) { flags = other = count = 1; }

static unsigned get(void) { return flags; }
static void fetch(unsigned *to) { *to = flags; }
static void set(unsigned value) { flags = value; } // bug 1: lost-update ; bug 2: lost-update

int main(void) {
  for (unsigned copy;;) {
    count++;
    set(BUG == 1 ? get() | 2 : other);
    fetch(&copy);
    if (BUG == 2) set(copy);
    unsigned old = other;
    old = 4;
    other = old;
    if (BUG == 3) count = count + 1; // bug 3: lost-update
  }
}
