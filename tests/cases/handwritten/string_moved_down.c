// A string is moved towards the start of its own array, and the copy stops at the zero where it used to end.
#include "harness.h"
#include <stdint.h>

static char line[60];

int main(void) {
  for (int index = 0; index < 60; index++) line[index] = any_int(0, 127);
  line[any_int(0, 59)] = 0;
  switch (line[0]) {
    case '$': break;
    case BUG == 2 ? '#' : 0: return 1;
    default: break;
  }
  switch (line[1]) {
    case '=': break;
    default: return 3;
  }
  uint8_t from = 2, skipped = 2;
  do {
    line[from - skipped] = line[from]; // bug 1: out-of-bounds; bug 2: out-of-bounds
    if (BUG == 1) line[from] = any_int(0, 127);
  } while (line[from++] != 0);
  return 0;
}
