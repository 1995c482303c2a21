// IAR's keywords, placement and pragmas.
// flags: --target msp430 --set dialect=iar --set environment.interrupts=[{handler="on_timer"}]
// native: no
#include "harness.h"
#include <intrinsics.h>

__no_init volatile unsigned char P1OUT @ 0x0021;
__no_init static int survivor;
__root const int version @ "INFO" = 3;
typedef __packed struct { char tag; long value; } Message;
static long count;

#pragma vector = 12
__interrupt void on_timer(void) { count = 1; }

int main(void) {
  check(sizeof(Message) == 5 && version == 3);
  if (BUG != 1) __disable_interrupt();
  P1OUT = count > 0; // bug 1: data-race
  __enable_interrupt();
  __no_operation();
  return BUG == 2 ? survivor + 1 : 0; // bug 2: signed-overflow
}
