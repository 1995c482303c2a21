// Reset code sets the stack pointer and jumps to a function whose address is an operand.
// flags: --target thumbv7m-none-eabi --entry reset
// native: no
#include "harness.h"

static int divisor = BUG == 1 ? 0 : 1, quotient;

static void second_stage(void) {
  quotient = 8 / divisor; // bug 1: division-by-zero
  while (BUG != 2) {}
}

void reset(void) {
  __asm__ volatile("mov sp, %0\n bx %1" : : "r"(0x20001000), "r"(second_stage)); // bug 2: unsupported
}
