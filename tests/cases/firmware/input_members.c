// Members, elements and registers have ranges of their own.
// flags: --target msp430 --set environment.inputs={adc=[0,9],"adc[2]"=[1,3],bus.speed=[0,4],"bus.wheel[].slip"=[1,2],0x1a0=[0,7]}
// flags: --set environment.mmio=[{start=0x1a0,size=4}]
// native: no
#include "harness.h"

volatile unsigned adc[4];
volatile struct frame { int speed, other; struct { int load, slip; } wheel[4]; } bus;
static char table[10];

int main(void) {
  struct frame copy = bus;
  show(adc[any_int(0, 3)]); // range: 0 9 within 0 9
  show(adc[2] + *(volatile unsigned *)0x1a0); // range: 1 10 within 1 10
  show(copy.speed + bus.wheel[any_int(0, 3)].slip); // range: 1 6 within 1 6
  if (BUG == 1) return table[bus.wheel[1].load]; // bug 1: out-of-bounds
  if (BUG == 2) return table[*(volatile unsigned *)0x1a2]; // bug 2: out-of-bounds
  return 0;
}
