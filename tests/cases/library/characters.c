// A class narrows its argument, which must be EOF or an unsigned char.
#include "harness.h"
#include <ctype.h>
#include <stdio.h>
#include <wctype.h>

int main(void) {
  int seen[10] = {0}, c = getchar();
  if (isdigit(c)) seen[c - '0'] = 1;
  if (BUG == 1 && isxdigit(c)) seen[c - '0'] = 1; // bug 1: out-of-bounds
  if (islower(c)) show(toupper(c)); // range: 65 90
  check(isspace('\v') && !isalpha('1') && tolower('Q') == 'q' && iswupper(L'Q') && towupper(L'q') == L'Q');
  if (BUG == 2) return isalpha((signed char)c); // bug 2: invalid-call

  char line[40], *next = line;
  if (!fgets(line, sizeof line, stdin)) return 0;
  while (isspace((unsigned char)*next)) next++;
  return *next;
}
