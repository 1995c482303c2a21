/* What a pointer of unknown origin reads may be the address of another object, even once the copy there is gone. */
#include "harness.h"

static int target = 7, other;
static int *table[1] = {&target};
static int **volatile handle = table;

int main(void) {
  int **first = handle;
  if (!first) return 0;
  int *second = *first; // alarm: out-of-bounds possible
  table[0] = &other;
  if (second) *second = 1; // alarm: out-of-bounds possible
  show(target);            // range: 1 7 within -2147483648 2147483647
  return 0;
}
