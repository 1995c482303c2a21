// avr-libc's longjmp puts SREG back, and with it the mask that setjmp has seen.
// flags: -mmcu=atmega328p --sysroot /usr/lib/avr --set environment.interrupts=[{handler="__vector_1"}] --set environment.start-masked=true
// native: no
#include "harness.h"
#include <avr/interrupt.h>
#include <setjmp.h>

static jmp_buf recovery;
static long ticks;

ISR(INT0_vect) {
  ticks = 1;
  if (any_int(0, 1)) longjmp(recovery, 2);
}

int main(void) {
  cli();
  if (setjmp(recovery)) {
    ticks = 0;
    return 0;
  }
  if (BUG == 1) {
    static jmp_buf unmasked;
    sei();
    if (setjmp(unmasked)) ticks = 2; // bug 1 anywhere: data-race
    cli();
    longjmp(unmasked, 1);
  }
  sei();
  if (any_int(0, 1)) longjmp(recovery, 1);
  for (;;) {}
}
