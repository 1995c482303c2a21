// The code below a handler sees only the values that the handler ends with, and never a value twice for sure.
// flags: --set environment.interrupts=[{handler="on_timer"}] --set checks.data-race=false
// native: no
#include "harness.h"

static int ring[10];
static struct { int head, own, scale; } state = {0, 0, 1};

void on_timer(void) {
  if (++state.head == (BUG == 1 ? 11 : 10)) state.head = 0;
  state.scale = 0;
  if (BUG != 2) state.scale = any_int(1, 9);
}

int main(void) {
  for (;;) {
    state.own = any_int(-5, 20);
    if (state.own >= 0 && state.own < 10) ring[state.own] = 1;
    ring[state.head] = 100 / state.scale; // bug 1: out-of-bounds
    show(100 / state.scale); // bug 2 anywhere: division-by-zero
    int copy = state.head;
    if (BUG == 3) check(copy == state.head); // bug 3: assertion
    if (BUG == 4) check(state.head - state.head == 0); // bug 4: assertion
    tick();
  }
}
