// Writes that must end what is known of the segments of an array.
#include "harness.h"

static int skipped_cell(void) {
  int cells[200], first = 200;
  for (int count = any_int(1, 150); count > 0; count--) cells[--first] = 1;
  first -= BUG == 1 ? 2 : 1;
  cells[first] = 2;
  return cells[first + 1]; // bug 1: uninitialized
}

static struct { int start, kind; } tokens[100];
static char text[200];

static void changed_byte(void) {
  int length = 1, count = 0;
  while (length < 200 && any_int(0, 99)) {
    if (count < 100 && any_int(0, 1)) tokens[count++].start = length - 1;
    length++;
  }
  unsigned char *byte = (unsigned char *)&tokens[any_int(0, 99)].start;
  if (BUG == 2) *byte = 100;
  int start = tokens[any_int(0, 99)].start;
  if (start >= 0) text[length - 1 - start] = 1; // bug 2: out-of-bounds
}

static int older_entry(void) {
  struct { int divisor, other; } all[100];
  int count = 0;
  do {
    all[count].divisor = 0;
    all[count++].divisor = 5;
  } while (count < 99 && any_int(0, 99));
  all[count++].divisor = BUG == 3 ? 0 : 4;
  all[0].divisor = 7;
  return 100 / all[count - 1].divisor; // bug 3: division-by-zero
}

int main(void) {
  changed_byte();
  return skipped_cell() + older_entry();
}
