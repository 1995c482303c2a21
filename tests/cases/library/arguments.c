// Each argument is an object of its own that ends at its terminator, and one null pointer follows them.
// native: no
#include "harness.h"
#include <string.h>

int main(int argc, char **argv) {
  int found = argv[argc] != NULL;
  if (BUG == 1) found = *argv[argc]; // bug 1: null-dereference
  if (BUG == 2) found = argv[argc + 1] != NULL; // bug 2: out-of-bounds
  if (argc < 3) return 0;
  if (argv[1][0] && argv[BUG == 3 ? 2 : 1][1]) found = 1; // bug 3: out-of-bounds
  if (BUG == 4) found = argv[2][-1]; // bug 4: out-of-bounds
  if (BUG == 5) found = argv[2] - argv[1] > 0; // bug 5: invalid-pointer-arithmetic
  if (BUG == 6) found = argv[2] > argv[1]; // bug 6: invalid-pointer-arithmetic
  argv[1] = BUG == 7 ? NULL : "name";
  if (BUG == 8) argv[argc] = "more";
  for (int i = 0; i < argc; i++) found |= *argv[i]; // bug 7: null-dereference
  for (char **next = argv; *next; next++) found |= **next; // bug 8: out-of-bounds
  if (BUG == 9) argv[2][strlen(argv[2])] = 'x';
  return found + (strlen(argv[2]) > 3); // bug 9: out-of-bounds
}
