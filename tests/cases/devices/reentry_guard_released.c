// Another handler may clear a busy flag, once it has disabled the handler that the flag guards.
// flags: -mmcu=atmega328p --set environment.mmio=[{start=0x20,size=0xe0}] --set environment.interrupts=[{handler="__vector_11",enable-bits={address=0x6f,mask=2}},{handler="__vector_3"},{handler="__vector_4"}] --set environment.software-volatiles=["busy"]
// native: no
#include "harness.h"
#include <stdint.h>

#define ENABLED (*(volatile uint8_t *)0x6f)
static volatile uint8_t busy;
static uint8_t slot;
static uint32_t steps[6];

__attribute__((signal)) void __vector_11(void) {
  if (busy) return;
  busy = 1;
  __asm__ volatile("sei" ::: "memory");
  steps[slot]++; // bug 1: out-of-bounds ; bug 2: out-of-bounds ; bug 3: out-of-bounds ; bug 4: out-of-bounds
  if (++slot == 6) slot = 0;
  __asm__ volatile("" ::: "memory");
  busy = 0;
}

static void stop(void) {
  if (BUG != 1 || any_int(0, 1)) ENABLED &= BUG == 2 ? ~4 : ~2;
  busy = 0;
}

__attribute__((signal)) void __vector_3(void) {
  stop();
  if (BUG == 3) ENABLED |= 2;
}

__attribute__((signal)) void __vector_4(void) {
  if (BUG == 4) ENABLED |= 2;
}

int main(void) {
  __asm__ volatile("sei");
  for (;;) {
    ENABLED |= 2;
    if (any_int(0, 1)) stop();
  }
}
