// A handler starts from what the code below it holds while it is unmasked and enabled.
// flags: --target thumbv7m-none-eabi --set environment.interrupts=[{handler="on_timer",enabled-by="start_timer"}]
// native: no
#include "harness.h"

void start_timer(void);
static inline unsigned get_mask(void) { unsigned r; __asm__ volatile("MRS %0, primask" : "=r"(r)); return r; }
static inline void set_mask(unsigned m) { __asm__ volatile("MSR primask, %0" : : "r"(m) : "memory"); }
static inline void disable(void) { __asm__ volatile("cpsid i" : : : "memory"); }
static inline void enable(void) { __asm__ volatile("cpsie i" : : : "memory"); }

static int divisor, *result, storage;

void on_timer(void) {
  int quotient = 1000 / divisor; // bug 1: division-by-zero
  *result = quotient; // bug 2: null-dereference
}

static void nested(void) {
  unsigned saved = get_mask();
  disable();
  if (BUG == 1) enable(); else set_mask(saved);
}

int main(void) {
  divisor = 5;
  if (BUG == 2) start_timer();
  result = &storage;
  start_timer();
  for (;;) {
    disable();
    divisor = 0;
    nested();
    divisor = any_int(1, 10);
    show(storage); // range: 0 1000 within 0 1000
    enable();
  }
}
