// Formats are checked against their arguments, also through a va_list.
#include "harness.h"
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static char text[24];

static void say(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsprintf(text, format, arguments); // bug 1: invalid-call; bug 2: out-of-bounds
  va_end(arguments);
}

static int hear(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int count = vsscanf(text, format, arguments);
  va_end(arguments);
  return count;
}

int main(void) {
  say("%s: %d", "speed", any_int(-5, 500));
  if (BUG == 1) say("%s: %f", "speed", 5);
  if (BUG == 2) say("%s: %d", "a name that is far too long", 5);
  int heard, printed, first, second, used;
  if (hear("%d", &heard) == 1) printf("%d%n", heard, &printed), show(printed); // range: 1 11
  if (BUG == 3) sprintf(text, "%s!", text); // bug 3: invalid-call
  if (BUG == 4) printf("%hs", text); // bug 4: invalid-call certain

  char word[8];
  double real;
  int count = scanf("%d,%d", &first, &second);
  if (count == 2 || BUG == 5) printf("%d %d\n", first, second); // bug 5: uninitialized
  if (scanf(BUG == 6 ? "%8s" : "%7s", word) == 1) puts(word); // bug 6: out-of-bounds
  if (sscanf("1234567", "%[0-9]%n", word, &used) == 1) show(used); // range: 7 7 within 0 7
  if (scanf(BUG == 7 ? "%f" : "%lf", &real) != 1) return 0; // bug 7: invalid-call certain
  if (BUG == 8) scanf("%d %d", &first); // bug 8: invalid-call
  return real > 0;
}
