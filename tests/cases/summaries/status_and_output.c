// A function that has overspent still tells by its result whether it has written its caller's variable.
// flags: --set iteration.call-budget=20
#include "harness.h"

static int read_number(int *number) {
  int digits = 0, value = 0;
  for (int blanks = 0; blanks < 50 && any_int(0, 1);) blanks += any_int(1, 2);
  while (digits < 4 && any_int(0, 1)) {
    value = value * 10 % 10000 + any_int(0, 9);
    digits++;
  }
  if (digits == 0) return BUG == 1;
  *number = value;
  return 1;
}

static int last;

static void read_line(void) {
  int number;
  while (any_int(0, 5)) {
    if (!read_number(&number)) return;
    last = number; // bug 1: uninitialized
  }
}

int main(void) {
  while (any_int(0, 5)) {
    while (any_int(0, 5)) read_line();
    read_line();
  }
  return 0;
}
