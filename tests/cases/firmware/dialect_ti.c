// TI's keywords and pragmas.
// flags: --target msp430 --set dialect=ti
// native: no
#include "harness.h"

#pragma PERSISTENT(boots)
int boots = 0;
#pragma DATA_SECTION(table, ".fram")
far const char table[2] = {1, 2};
extern cregister unsigned IER;

interrupt void on_port(void) { IER |= 1; }

int main(void) {
  __delay_cycles(100);
  return table[BUG == 1 ? boots : 0]; // bug 1: out-of-bounds
}
