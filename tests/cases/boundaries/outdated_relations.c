/* Writes that end a relation which has held so far. */
#include <stdint.h>
#include <string.h>

#include "harness.h"

static _Bool is_open;
static uint8_t body[16], wanted, got;

/* While the frame is open, `got < wanted`, unless one of them moves before the mode is tested. */
static void receive(uint8_t byte) {
  uint8_t saved_got = got, saved_wanted = wanted;
  if (BUG == 1) got = any_int(0, 15);
  if (BUG == 2) wanted = any_int(1, 16);
  if (is_open) check(got < wanted); // bug 1: assertion; bug 2: assertion
  if (BUG == 1) got = saved_got;
  if (BUG == 2) wanted = saved_wanted;
  if (is_open) {
    body[got++] = byte;
    if (got == wanted) is_open = 0;
  } else if (byte > 0 && byte <= 16) {
    wanted = byte;
    got = 0;
    is_open = 1;
  }
}

static int window[8], sum, at;

/* The sum is that of the window, unless an element is lost to a write that is not of one `int`. */
static void average(int sample) {
  sum += sample - window[at];
  window[at] = sample;
  at = (at + 1) % 8;
  check(sum <= 8 * 100); // bug 3: assertion; bug 4: assertion
  if (BUG == 3) memset(&window[1], 0, 2 * sizeof(int));
  if (BUG == 4) *(char *)&window[1] = 0;
}

int main(void) {
  for (;;) {
    receive(any_int(0, 255));
    average(any_int(0, 100));
  }
}
