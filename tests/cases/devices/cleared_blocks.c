// A block of any size that is cleared to its end holds zeros, and gets its type from the caller of its allocator.
// native: no
#include "harness.h"
#include <stdlib.h>
#include <string.h>

static _Alignas(8) char arena[4096];
static size_t used;
static int values[2] = {3, 4};

static void *take(size_t size) {
  if (size > sizeof arena - used) abort();
  void *chunk = arena + used;
  used += (size + 7) & ~(size_t)7;
  memset(chunk, 0, BUG == 1 ? size - sizeof(int *) : size);
  return chunk;
}

static void *checked(size_t size) {
  void *block = calloc(1, size);
  if (!block) abort();
  return block;
}

int main(void) {
  if (any_int(0, 1)) used = 0;
  int count = any_int(1, 200), **slots = take(count * sizeof *slots), **others = checked(200 * sizeof *others);
  slots[0] = others[any_int(0, 199)] = &values[any_int(0, 1)];
  int *slot = slots[count - 1], *other = others[any_int(0, 199)];
  if (slot) show(*slot); // range: 3 4 ; bug 1: out-of-bounds
  if (other) show(*other); // range: 3 4
  free(others);
}
