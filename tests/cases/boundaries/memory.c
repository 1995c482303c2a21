/* Each function is at a point where a small slip in the memory model would lose a run. */
// flags: --set iteration.unroll=false; native: no
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "harness.h"

static void a_write_ends_what_a_test_has_shown(void) {
  union { unsigned char bytes[2]; unsigned short half; } u = {{any_int(0, 9), any_int(0, 9)}};
  if (u.half < 5) {
    u.bytes[1] = any_int(1, 2);
    show(u.half); // range: 256 516 within 256 521
  }
}

static void a_copy_may_end_inside_a_cell(void) {
  int to = 0x100, from = 0x0ff;
  memcpy(&to, &from, any_int(0, 4));
  show(to); // range: 255 511 within -2147483648 2147483647
}

static void a_block_may_be_freed_on_one_path(void) {
  int *a = calloc(1, 4), *b = calloc(1, 4);
  if (!a || !b) return;
  if (any_int(0, 1)) free(any_int(0, 1) ? a : b);
  *a = 1; // alarm: dangling-pointer possible
}

static void an_earlier_block_keeps_its_value(void) {
  int *first = 0, *second = 0, *last = 0;
  while (any_int(0, 1)) {
    first = second;
    second = last;
    if (!(last = calloc(1, 4))) return;
  }
  if (!first || !second) return;
  *first = 5;
  show(*second); // range: 0 0 within 0 5
}

static void a_string_may_fill_its_array(void) {
  char text[2] = {'a', any_int(0, 1)};
  show(strlen(text)); // alarm: out-of-bounds possible; range: 1 1
  strnlen((char[2]){1, any_int(0, 1)}, 3); // alarm: out-of-bounds possible
  char digits[2];
  sprintf(digits, "%d", any_int(-9, 9)); // alarm: out-of-bounds possible
}

static void an_allocation_may_fail(void) {
  int *block = malloc(sizeof *block);
  *block = 1; // alarm: null-dereference possible
}

int main(void) {
  a_write_ends_what_a_test_has_shown();
  a_copy_may_end_inside_a_cell();
  a_block_may_be_freed_on_one_path();
  an_earlier_block_keeps_its_value();
  a_string_may_fill_its_array();
  an_allocation_may_fail();
  return 0;
}
