// A pointer that a loop steps through a device is no pointer of unknown origin, and neither is null or an object, in an integer.
// flags: --target thumbv7m-none-eabi --set environment.mmio=[{start=0x40006000,size=0x400}]
// native: no
#include "harness.h"

static int exposed = 1, kept[2] = {2, 2};
volatile unsigned sink;

int main(void) {
  sink = (unsigned)&exposed * 3;
  volatile short *packet = (volatile short *)0x40006000;
  while (any_int(0, 1)) *packet++ = 0; // alarm: out-of-bounds
  unsigned far = sink;
  if (far >= 0x40006010) *(volatile char *)far = 0; // alarm: out-of-bounds
  show(exposed); // range: 1 1

  unsigned word = any_int(0, 1) ? (unsigned)&kept[1] : 0xf0000000u;
  int *pointer = (int *)word;
  if (word != 0xf0000000u) *pointer = BUG != 1; // alarm: out-of-bounds
  unsigned wild = sink;
  if (wild) *(volatile int *)wild = 0; // alarm: out-of-bounds
  show(kept[0]); // range: 2 2
  return 1 / kept[1]; // bug 1: division-by-zero
}
