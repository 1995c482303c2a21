/* `snprintf` and `memchr` may stop early, so a size that is too large does not end every run. */
#include <stdio.h>
#include <string.h>

#include "harness.h"

int main(void) {
  char text[4];
  int size = any_int(6, 8);
  snprintf(text, size, "%d", any_int(0, 9999999)); // alarm: out-of-bounds possible
  show(size);                                      // range: 6 8
  char *end = memchr("abc", any_int(0, 1), size);  // alarm: out-of-bounds possible
  show(size + (end != NULL));                      // range: 7 9 within 6 9
  return 0;
}
