// Every ISO C header is there with no SDK, and the flags that change types are honoured.
// flags: --target riscv32-unknown-elf -fshort-enums -fsigned-char -fwrapv -fpack-struct
// native: no
#include "harness.h"
#include <assert.h>
#include <complex.h>
#include <ctype.h>
#include <errno.h>
#include <fenv.h>
#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tgmath.h>
#include <time.h>
#include <uchar.h>
#include <wchar.h>
#include <wctype.h>

int main(void) {
  char text[BUG == 1 ? 3 : 4];
  errno = 0;
  assert(sizeof(enum { A, B }) == 1 && (char)-1 < 0 && sizeof(struct { char c; int i; }) == 5);
  strcpy(text, "abc"); // bug 1: out-of-bounds
  printf("%s %" PRIu32 " %" PRId64 "\n", text, UINT32_MAX, INT64_MIN);
  show(sqrt(any_float(1, 4))); // range: 1 2 within 1 2
  assert(BUG != 2); // bug 2: assertion
  return any_int(0, INT_MAX) + 1;
}
