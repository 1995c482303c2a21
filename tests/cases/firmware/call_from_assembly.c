// A call in inline assembly does more than write its outputs. One that only spends time does not.
// flags: --target thumbv7m-none-eabi
// native: no
#include "harness.h"

void helper(void) {}

int main(void) {
  __asm__ volatile("1: subs r0, #1\n\tbne 1b\n\tbl 2f\n2: nop" ::: "r0", "lr");
  if (BUG == 1) __asm__ volatile("nop\n\tbl  helper"); // bug 1: unsupported
  if (BUG == 2) __asm__ volatile("again: BLX %0" : : "r"(helper)); // bug 2: unsupported
  return 0;
}
