// An allocator that passes a message on failure keeps no pointer, so the tags of a table from it say what its rows point to.
// native: no
#include "harness.h"
#include <string.h>

_Noreturn void shut_down(const char *reason);
static _Alignas(8) char arena[4096];
static size_t used;

static void *take(size_t size) {
  if (size > sizeof arena - used) shut_down("no room");
  void *chunk = arena + used;
  used += (size + 7) & ~(size_t)7;
  memset(chunk, 0, size);
  return chunk;
}

static struct row { int tag; void *data; } *rows;
static char small = 1;
static int large = 2;

int main(void) {
  rows = take(100 * sizeof *rows);
  while (any_int(0, 1)) {
    int at = any_int(0, 99);
    if (any_int(0, 1)) rows[at].tag = BUG == 1 ? 2 : 1, rows[at].data = &small;
    else rows[at].tag = 2, rows[at].data = &large;
  }
  int at = any_int(0, 99);
  if (rows[at].tag != 2) return 0;
  int *data = rows[at].data;
  if (data) show(*data); // range: 2 2 ; bug 1: out-of-bounds
}
