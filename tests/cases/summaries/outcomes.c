// A summary keeps apart what a function has written for each sign of its status.
// flags: --set iteration.call-budget=0
#include "harness.h"

static int receive(int *word, int *length) {
  if (any_int(0, 1)) return -5;
  *length = 0;
  if (any_int(0, 1)) return BUG == 1 ? 0 : 1;
  *word = any_int(1, 9);
  *length = 4;
  return 0;
}

int main(void) {
  for (;;) {
    int word, length, status = receive(&word, &length);
    if (status < 0 && BUG != 2) continue;
    check(length <= 4); // bug 2: uninitialized
    if (receive(&word, &length) == 0) check(100 / word / length > 0); // bug 1: division-by-zero
  }
}
