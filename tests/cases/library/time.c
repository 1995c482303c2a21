// Broken-down times have their normal ranges, and a rounding mode has to be configured.
#include "harness.h"
#include <fenv.h>
#include <stdio.h>
#include <time.h>

int main(void) {
  static const char days[12] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  time_t start = time(NULL), now;
  time(&now);
  if (now - start > 5 || difftime(now, start) > 5) return 0;
  struct tm *parts = localtime(&now), own = {.tm_mday = 40, .tm_year = 100}, unwritten;
  if (!parts) return 0;
  show(days[parts->tm_mon + (BUG == 1)]); // range: 28 31; bug 1: out-of-bounds
  if (BUG == 2) asctime(&own); // bug 2: invalid-call certain
  if (mktime(BUG == 3 ? &unwritten : &own) != -1) show(own.tm_mday); // range: 1 31; bug 3: uninitialized
  char text[16];
  if (strftime(text, sizeof text, "%H:%M", parts) || BUG == 4) puts(text); // bug 4: uninitialized
  puts(ctime(&now));

  fenv_t environment;
  feholdexcept(&environment);
  fesetround(BUG == 5 ? FE_UPWARD : FE_TONEAREST); // bug 5: unsupported
  feupdateenv(&environment);
  return fesetenv(FE_DFL_ENV);
}
