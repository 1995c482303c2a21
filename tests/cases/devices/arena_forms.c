// Bump allocators in several spellings, and look-alikes whose bytes are also reached in another way.
#include "harness.h"
#include <stddef.h>
#include <string.h>

typedef struct { int divisor; } Scale;
typedef struct { int zero; } Blank;
#define POOL(name) static _Alignas(8) char name[256]; static size_t name##_used

POOL(rounded);
static void *round_first(size_t size) {
  size_t start = (rounded_used + 7) & ~(size_t)7;
  if (start + size > sizeof rounded) return NULL;
  rounded_used = start + size;
  return &rounded[start];
}

static _Alignas(8) char pointed[256];
static char *pointed_next = pointed;
static void *one_exit(size_t size) {
  char *chunk = NULL;
  size = (size + 7) / 8 * 8;
  if (size <= (size_t)(pointed + sizeof pointed - pointed_next)) {
    chunk = pointed_next;
    pointed_next += size;
  }
  return chunk;
}

POOL(packed);
static void *unaligned(size_t size) {
  if (packed_used + size > sizeof packed) return NULL;
  void *chunk = packed + packed_used;
  packed_used += size;
  return chunk;
}

POOL(unchecked);
static void *never_fails(size_t size) {
  void *chunk = unchecked + unchecked_used;
  unchecked_used += size;
  return chunk;
}

POOL(frame);
static void *append(size_t size) {
  void *field = frame + frame_used;
  frame_used += size;
  return field;
}

POOL(stack);
static void *push(size_t size) {
  void *slot = stack + stack_used;
  stack_used += size;
  return slot;
}

POOL(halves);
static void *overlapping(size_t size) {
  void *chunk = halves + halves_used;
  halves_used += (size + 2) & ~(size_t)7;
  return chunk;
}

static void use(Scale *scale, Blank *blank) {
  if (scale) scale->divisor = 2;
  if (blank) blank->zero = 0;
  if (scale) check(scale->divisor == 2);
}

int main(void) {
  *(char *)append(1) = 7;
  show(frame[0]); // range: 7 7
  int *kept = push(4);
  size_t mark = stack_used;
  int *dropped = push(4);
  *kept = *dropped = 1;
  stack_used = mark;
  *(int *)push(4) = 2;
  show(*kept + *dropped); // range: 3 3
  int *first = overlapping(4), *second = overlapping(4);
  *first = 1, *second = 2;
  show(*first); // range: 2 2
  never_fails(252);
  *(int *)never_fails(8) = 0;
  if (BUG == 1) *(int *)never_fails(4) = 0; // bug 1: out-of-bounds
  if (BUG == 2) unaligned(any_int(1, 2));
  Blank *odd = unaligned(sizeof *odd);
  if (odd) odd->zero = 0; // bug 2: misaligned
  for (;;) {
    Scale *scale = round_first(sizeof *scale);
    use(scale, round_first(sizeof(Blank)));
    scale = one_exit(sizeof *scale);
    use(scale, one_exit(sizeof(Blank)));
    tick();
  }
}
