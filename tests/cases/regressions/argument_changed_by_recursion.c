/* What a callee learns of a parameter says nothing of an argument that a summarized call has changed since. */
// flags: --set iteration.recursion-depth=1
#include <stdlib.h>

#include "harness.h"

static int level;
static void descend(int is_nested);

static void if_low(int seen) {
  if (seen > 2) abort();
  descend(1);
}

static void descend(int is_nested) {
  if (!is_nested) {
    descend(1);
  } else if (any_int(0, 1)) {
    if_low(level);
    show(level); // range: 0 9
  }
  level = any_int(0, 9);
}

int main(void) {
  level = any_int(0, 4);
  descend(0);
  return 0;
}
