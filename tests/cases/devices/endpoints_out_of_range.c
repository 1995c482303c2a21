// An index that a device gives, or a buffer that is not yet set, has its alarms, and the other pointers stay known.
// native: no
#include "harness.h"

static char bytes[64];
static int context = 5;
struct endpoint { char *buffer; long count; };
static struct { struct endpoint in[2], out[2]; long setup[4]; int *context; } usb = {.context = &context};
static int exposed = 1;
volatile unsigned long sink;

int main(void) {
  sink = (unsigned long)&exposed * 3;
  usb.out[1].buffer = bytes;
  while (any_int(0, 1)) {
    struct endpoint *point = &usb.out[any_int(0, 15)]; // alarm: invalid-pointer-arithmetic
    char *buffer = point->buffer; // alarm: member-overrun
    *buffer = 0; // alarm: null-dereference
    usb.in[0].buffer += any_int(1, 8); // alarm: invalid-pointer-arithmetic
    if (any_int(0, 1)) *usb.in[0].buffer = 0; // alarm: null-dereference
    point = any_int(0, 1) ? &usb.in[any_int(0, 15)] : &usb.out[any_int(0, 15)]; // alarm: invalid-pointer-arithmetic
    point->count = any_int(0, 1000); // alarm: member-overrun
    usb.setup[0] = any_int(0, 1000);
  }
  show(*usb.context + exposed); // range: 6 6
}
