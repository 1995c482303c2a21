// Keil's keywords, pragmas and assembly.
// flags: --target thumbv7m-none-eabi --set dialect=keil
// native: no
#include "harness.h"

#pragma push
#pragma pack(1)
struct tight { char tag; int value; };
#pragma pop
struct loose { char tag; int value; };
__packed struct also_tight { char tag; __int64 value; };
__align(8) static char buffer[8];

__asm unsigned stack_pointer(void) {
  MRS r0, MSP
  BX lr
}
__weak __irq void handler(void) {}
static __forceinline int twice(int x) { return 2 * x; }

int main(void) {
  __asm { NOP }
  check(sizeof(struct tight) == 5 && sizeof(struct loose) == 8 && sizeof(struct also_tight) == 9);
  *(long long *)buffer = stack_pointer();
  return 1 / twice(BUG != 1); // bug 1: division-by-zero
}
