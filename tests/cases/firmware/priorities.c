// Only a greater priority preempts.
// flags: --target riscv32-unknown-elf --set environment.interrupts=[{handler="low",priority=1},{handler="peer",priority=1},{handler="high",priority=2}]
// native: no
#include "harness.h"

static int level = 1, busy;

void low(void) {
  busy = 1; // bug 1: data-race
  level = 0;
  level = 2;
  busy = 0;
}
void peer(void) { check(100 / level > 0 && !busy); }
void high(void) {
  if (BUG == 1) check(!busy);
  if (BUG == 2) show(100 / level); // bug 2: division-by-zero
}

int main(void) { for (;;) {} }
