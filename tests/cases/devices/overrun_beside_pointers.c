// A write that may overrun its member changes the numbers beside it, and leaves the pointers. A sure one of zeros hits all.
// flags: --set checks.invalid-pointer-arithmetic=false
// native: no
#include "harness.h"
#include <string.h>

static int context = 5;
static struct { int *before; unsigned char setup[8]; int state; int *after; } usb = {&context, {0}, 0, &context};

static void receive(unsigned char *to, int count) {
  while (count-- > 0) *to++ = any_int(0, 255); // alarm: member-overrun
}

int main(void) {
  receive(usb.setup, any_int(0, 24));
  show(*usb.before + *usb.after); // range: 10 10
  if (BUG == 1) check(usb.state == 0); // bug 1: assertion
  memset(usb.setup, 0, BUG == 2 ? 24 : any_int(0, 24)); // alarm: member-overrun
  show(*usb.after); // range: 5 5 ; bug 2: null-dereference
}
