// A handler that leaves by longjmp cuts the code below it short, wherever it can start.
// flags: --target thumbv7m-none-eabi --set environment.interrupts=[{handler="on_fault"}] --set iteration.compile-after=0 --set environment.start-masked=true
// native: no
#include "harness.h"
#include <setjmp.h>

void __disable_irq(void), __enable_irq(void);
static jmp_buf recovery;
static int divisor = 1, guarded = 1, prepared, *scratch;
static int cause;

void on_fault(void) {
  if (any_int(0, 1)) return;
  cause = BUG == 1 ? 4 : 3;
  longjmp(recovery, 2);
}

static void pulse(void) {
  int local = 1;
  if (BUG == 2) divisor = 0;
  if (BUG == 3) scratch = &local;
  scratch = 0;
  divisor = 2;
}

int main(void) {
  static int counts[4];
  __disable_irq();
  prepared = 1;
  int reason = setjmp(recovery);
  __disable_irq();
  if (reason) {
    show(reason); // range: 2 2
    counts[cause] = 1; // bug 1: out-of-bounds
    if (scratch) *scratch = 0; // bug 3: dangling-pointer
    return 8 / divisor / guarded / prepared; // bug 2: division-by-zero
  }
  for (;;) {
    __enable_irq();
    pulse();
    __disable_irq();
    guarded = 0;
    guarded = 1;
  }
}
