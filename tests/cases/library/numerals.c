// Numbers from strings, with errno and the end pointer, and the functions that return structs.
#include "harness.h"
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void unknown(void);

int main(void) {
  char *end, line[5], longer[20];
  show(strtol(" -0x1fz", &end, 0)); // range: -31 -31
  check(*end == 'z' && atoi("42") == 42 && strtoumax("777", NULL, 8) == 511);
  show(atof("1.5")); // range: 1.5 1.5 within 1.49 1.51
  if (!fgets(line, sizeof line, stdin) || !fgets(longer, sizeof longer, stdin)) return 0;
  show(atoi(line)); // range: -999 9999
  if (BUG == 1) return atoi(longer); // bug 1: signed-overflow
  errno = 0;
  check(strlen(line) < 5 && errno == 0);
  long value = strtol(longer, &end, BUG == 2 ? 1 : 10); // bug 2: invalid-call certain
  if (BUG == 3) check(errno == 0); // bug 3: assertion
  if (*end != 0 || strlen(end) > 19) return value > 0;
  errno = 0;
  unknown();
  if (BUG == 4) check(errno == 0); // bug 4: assertion

  div_t parts = div(any_int(0, 100), any_int(BUG == 5 ? 0 : 7, 10)); // bug 5: division-by-zero
  show(parts.quot); // range: 0 14
  show(parts.rem); // range: 0 9
  int quotient;
  show(remquo(7.0, 2.0, &quotient)); // range: -1 -1 within -1 1
  show(ilogb(any_double(BUG == 6 ? 0 : 1, 1000))); // range: 0 9; bug 6: float-invalid
  check(isnan(nan("")) && scalbln(1.0, 3) == 8.0 && nexttoward(1.0, 2.0L) < 1.1);
  return quotient;
}
