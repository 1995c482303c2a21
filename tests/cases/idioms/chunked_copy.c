// A copy in pieces, each the least of what is left and of what a cache has. Three cursors move by each piece.
// flags: --disable polyhedra --set iteration.undecided-unrolls=0
#include "harness.h"
#include <stdint.h>
#include <string.h>

static uint8_t cache[64], record[4];
static uint32_t cached_at, cached;

static uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }

static void fetch(uint32_t at, uint8_t *to, uint32_t left) {
  while (left > 0) {
    if (any_int(0, 1) && at < cached_at + cached && at >= cached_at) {
      uint32_t piece = least(left + (BUG == 1), cached - (at - cached_at));
      memcpy(to, cache, piece); // bug 1: out-of-bounds
      to += piece, at += piece, left -= piece;
      continue;
    }
    cached_at = at & ~15u;
    cached = least(any_int(0, 1000) - cached_at, 64);
    if (any_int(0, 1)) return;
  }
}

int main(void) {
  for (;;) fetch(any_int(0, 600), record, sizeof record);
}
