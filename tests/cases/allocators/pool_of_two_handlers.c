// Two handlers pass on slots that are linked by index. Only their priorities and `BASEPRI` keep them apart.
// flags: --target thumbv7em-none-eabi
// flags: --set environment.interrupts=[{handler="urgent",nvic-priority=32},{handler="slow",nvic-priority=128}]
// flags: --set environment.software-volatiles=["events"]
// native: no
#include "harness.h"

enum { SLOTS = 12, NONE = 255 };

static struct { unsigned char next, value; unsigned short low : 8, high : 8; } slots[SLOTS];
static unsigned char spare = NONE, full = NONE, used, count;
static volatile int events;

static void level(unsigned value) {
  __asm__ volatile("msr basepri, %0" : : "r"(value) : "memory");
}

void urgent(void) {
  unsigned char slot = spare;
  events = 1;
  if (BUG == 1) check(count < 2); // bug 1: assertion
  if (count == SLOTS) return;
  if (slot == NONE) slot = used++; else spare = slots[slot].next;
  slots[slot].value = any_int(1, 9); // needs: arenas
  slots[slot].next = full;
  full = slot;
  count++;
  if (BUG == 5) slots[0].low = 1;
}

void slow(void) {
  level(BUG == 2 ? 128 : 32);
  unsigned char slot = full; // bug 2: data-race
  if (!count) return level(0);
  if (BUG == 3) {
    level(0);
    level(32);
  }
  full = slots[slot].next; // bug 3: out-of-bounds
  check(100 / slots[slot].value > 10);
  slots[slot].next = spare;
  spare = slot;
  count--;
  level(0);
  events = 0;
  if (BUG == 4) check(events == 0); // bug 4: assertion
  if (BUG == 5) slots[0].high = 1; // bug 5: data-race
}

int main(void) {
  for (;;) tick();
}
