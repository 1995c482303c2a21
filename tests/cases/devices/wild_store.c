// A store through a pointer of unknown origin has its alarm, and does not hand what it stores to a device too.
// flags: --target thumbv7m-none-eabi --set environment.mmio=[{start=0x40000000,size=0x100}]
// native: no
#include "harness.h"

typedef struct { int *value; } Handle;

static int value = 3;
static Handle handle;
Handle **somewhere(void);

int main(void) {
  Handle **slot = BUG == 1 ? (Handle **)0x40000000 : somewhere();
  if (slot) *slot = &handle; // alarm: out-of-bounds
  handle.value = &value;
  return *handle.value; // bug 1: out-of-bounds
}
