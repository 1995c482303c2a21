// They run in the reverse order of their registration, after exit and after main.
#include "harness.h"
#include <stdlib.h>

static int *buffer, divisor = 1;

static void release(void) { free(buffer); }
static void flush(void) { *buffer = 10 / divisor; } // bug 1: dangling-pointer; bug 2: division-by-zero
static void hurry(void) { check(BUG != 3); } // bug 3: assertion
static void count(void) { divisor |= 1; }

int main(void) {
  if (!(buffer = malloc(sizeof *buffer))) abort();
  atexit(BUG == 1 ? flush : release);
  atexit(BUG == 1 ? release : flush);
  at_quick_exit(hurry);
  while (any_int(0, 1)) at_quick_exit(count);
  if (any_int(0, 1)) quick_exit(0);
  if (any_int(0, 1)) divisor = BUG != 2, exit(0);
  divisor = 0;
  if (any_int(0, 1)) _Exit(0);
  divisor = 2;
  return 0;
}
