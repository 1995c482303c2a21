// A handler may enable another, a function with no body may enable any, and one may return with `BASEPRI` cleared.
// flags: --target thumbv7m-none-eabi --set environment.mmio=[{start=0xe000e000,size=0x1000}] --set environment.interrupts=[{handler="second",irq=34},{handler="first",irq=1}]
// native: no
#include "harness.h"

#define SET_ENABLE ((volatile unsigned *)0xe000e100u)
#define PRIORITY ((volatile unsigned char *)0xe000e400u)
#define set_level(level) __asm__ volatile("msr basepri, %0" ::"r"(level) : "memory")

void vendor_init(void);
static int shared, guarded;

void first(void) {
  if (BUG == 1) SET_ENABLE[1] = 4;
  if (BUG == 3) set_level(0);
}

void second(void) { shared = guarded = 1; }

int main(void) {
  PRIORITY[1] = 0x20, PRIORITY[34] = 0x80;
  SET_ENABLE[0] = 2;
  if (BUG == 2) vendor_init();
  shared = 0; // bug 1: data-race ; bug 2: data-race
  set_level(0x60);
  __asm__ volatile("msr basepri_max, %0" ::"r"(0xc0) : "memory");
  SET_ENABLE[1] = 4;
  guarded = 0; // bug 3: data-race
  set_level(0);
  for (;;) {}
}
