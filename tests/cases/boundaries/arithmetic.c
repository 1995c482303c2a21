/* Each check fails for the one value just past its limit. */
#include <limits.h>

#include "harness.h"

int main(void) {
  struct { int inner[2], next; } record = {{1, 2}, 3};
  int two = 2;
  show(1u >> any_int(0, 32));                            // alarm: invalid-shift possible
  show(any_int(INT_MIN, 0) % any_int(-2, -1));           // alarm: signed-overflow possible
  show(record.inner[any_int(0, 2)]);                     // alarm: out-of-bounds possible
  if (any_int(0, 1)) return record.inner[two];           // alarm: out-of-bounds certain
  show((unsigned char)any_int(1, 258));                  // range: 0 255
  show(any_float(-1, 1) * any_float(-1, 1));             // range: -1 1
  return 0;
}
