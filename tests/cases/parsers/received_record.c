// A number and a struct are filled through a pointer to bytes, in pieces of any length.
#include "harness.h"
#include <string.h>

static const unsigned char chunk[16] = {1, 2, 3};

static int receive(void *buffer, unsigned size) {
  unsigned char *next = buffer;
  while (size > (BUG == 1)) {
    unsigned piece = any_int(0, 16);
    if (piece > size) piece = size;
    if (any_int(0, 9) == 0) return BUG == 2 ? 0 : -1;
    if (BUG != 3 || any_int(0, 1)) memcpy(next, chunk, piece);
    next += piece;
    size -= piece;
  }
  return 0;
}

int main(void) {
  struct { short kind; int length; unsigned char text[4]; } header;
  unsigned sum, word;
  if (receive(&header, sizeof header) || receive(&sum, sizeof sum)) return 1;
  int count = any_int(1, 4);
  for (int i = 0; i < count; i++) ((unsigned char *)&word)[i] = 7;
  if (header.text[3] == 7) return 2; // bug 1: uninitialized; bug 2: uninitialized; bug 3: uninitialized
  if (count >= (BUG == 4 ? 3 : 4) && word == 7) return 3; // bug 4: uninitialized
  return sum == (unsigned)header.length;
}
