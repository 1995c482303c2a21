// AVR saves the mask in SREG, moves one byte at a time, and does not nest its handlers unless they unmask.
// flags: --target avr -mmcu=atmega328p --set environment.mmio=[{start=0x20,size=0xe0}] --set environment.software-volatiles=["ticks"]
// flags: --set environment.interrupts=[{handler="__vector_1"},{handler="__vector_2"}]
// native: no
#include "harness.h"
#include <stdint.h>

#define SREG (*(volatile uint8_t *)(0x3f + 0x20))
#define cli() __asm__ __volatile__("cli" ::: "memory")
#define sei() __asm__ __volatile__("sei" ::: "memory")

static volatile uint16_t ticks;
static uint8_t phase;

__attribute__((signal)) void __vector_1(void) { if (ticks < 1000) ticks++; phase = 0; }
__attribute__((signal)) void __vector_2(void) {
  if (BUG == 2) sei();
  phase = 1; // bug 2: data-race
}

static uint16_t now(void) {
  uint8_t saved = SREG;
  cli();
  uint16_t copy = ticks;
  SREG = saved;
  return copy;
}

int main(void) {
  for (;;) {
    cli();
    show(now()); // range: 0 1000 within 0 1000
    ticks = 0;
    sei();
    now();
    if (BUG == 1) ticks = 0; // bug 1: data-race
  }
}
