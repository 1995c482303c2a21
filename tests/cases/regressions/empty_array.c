// An array of no elements is an error that compilers let pass, so the code behind it is checked.
// native: no
#include "harness.h"

int main(void) {
  int count = any_int(-2, 3);
  int values[count]; // alarm: out-of-bounds
  show(count);       // range: 0 3
  if (count > 0) return values[0] = 1;
  return values[0] = 2; // alarm: out-of-bounds
}
