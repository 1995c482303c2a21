/* An address less a plain number can be zero. */
#include "harness.h"

static int object;

int main(void) {
  unsigned long address = (unsigned long)&object;
  show(address - (address & ~3ul) == 0); // range: 1 1 within 0 1
  show(address + any_int(0, 3) == 0);    // range: 0 0
  return 0;
}
