// Leaks of blocks that form no structure.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

static char *kept;

static int use(int size) {
  char *first = malloc(size);
  if (!first) return -1;
  char *second = malloc(size);
  if (!second) {
    if (BUG != 1) free(first);
    return -1;
  }
  char *longer = realloc(first, size + 1);
  if (longer || BUG == 2) first = longer; // bug 2: memory-leak
  free(first);
  if (BUG != 3) free(kept);
  kept = second; // bug 3: memory-leak
  return 0;
}

int main(void) {
  while (any_int(0, 7)) use(any_int(1, 64)); // bug 1: memory-leak
  char *last = malloc(1);
  if (any_int(0, 1)) exit(0);
  if (BUG != 4) free(last); // bug 4 anywhere: memory-leak
  return 0;
}
