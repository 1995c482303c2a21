// The lesser of two numbers is at most each, and may be either.
#include "harness.h"

int main(void) {
  int wanted = any_int(0, 1000), left = any_int(0, 1000), taken = left;
  if (wanted < left) taken = wanted;
  check(taken <= wanted);
  check(taken <= left - (BUG == 1)); // bug 1: assertion
  return 0;
}
