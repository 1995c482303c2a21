/* A jump back over a variable-length array ends its life, also for pointers of the same block. */
// native: no
#include "harness.h"

int main(void) {
  int *old = 0, length = any_int(1, 2);
again:;
  int array[length];
  array[0] = 1;
  if (old) return *old; // alarm: dangling-pointer
  old = array;
  goto again;
}
