// Records grow from the front of a page and four-byte slots from its back, over many cycles.
#include "harness.h"
#include <string.h>

static unsigned char page[512];
static int front, slots, reserved;

static void append(int size) {
  if (front + size + 4 * (slots + reserved + (BUG != 1)) > 512) return;
  memset(page + front, 1, size);
  front += size;
  slots++;
}

static void reserve(void) {
  if (front + 4 * (slots + reserved + 1) <= 512) reserved++;
}

static void commit(void) {
  if (reserved > 0) { reserved--; slots++; }
}

int main(void) {
  for (;;) {
    switch (any_int(0, 60)) {
    case 1: front = slots = reserved = 0; break;
    case 2: case 3: reserve(); break;
    case 4: commit(); break;
    default: append(any_int(1, 40));
    }
    check(front <= 512 - 4 * slots); // bug 1: assertion; needs: polyhedra
    tick();
  }
}
