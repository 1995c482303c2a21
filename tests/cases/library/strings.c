// Searches keep their results inside the string, and strtok keeps its position.
#include "harness.h"
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
  char known[] = "ab,,c", line[32], copy[32];
  if (BUG == 1) strtok(NULL, ","); // bug 1: null-dereference
  if (BUG == 2) strtok("a,b", ","); // bug 2: const-write
  int tokens = 0;
  for (char *token = strtok(known, ","); token; token = strtok(NULL, ",")) tokens += (int)strlen(token);
  show(tokens); // range: 3 3
  if (BUG == 3) strcpy(known, known + 1); // bug 3: invalid-call
  if (BUG == 4) memcpy(known, known + 1, 2); // bug 4: invalid-call certain
  check(memchr(known, 0, 100) != known + 5);

  if (!fgets(line, sizeof line, stdin)) return 0;
  char *colon = strchr(line, ':');
  if (colon || BUG == 5) strcpy(copy, colon), puts(colon + 1); // bug 5: null-dereference
  char fields[16] = {0};
  fread(fields, 1, sizeof fields - 1, stdin);
  for (char *token = strtok(fields, " "); token; token = strtok(NULL, " ")) puts(token);

  const char *home = getenv("HOME");
  if (home || BUG == 6) snprintf(copy, sizeof copy, "%s", home); // bug 6: null-dereference
  if (home && BUG == 7) strcpy(copy, home); // bug 7: out-of-bounds
  if (BUG == 8) *strerror(1) = 0; // bug 8: const-write
  for (int i = 1; i < argc; i++) puts(argv[i]);
  if (argc > 1 || BUG == 9) strncpy(copy, argv[1], sizeof copy); // bug 9: out-of-bounds
  return localeconv()->decimal_point[0] == '.';
}
