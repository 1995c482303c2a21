// Blocks whose sizes are variables, from each allocator, again and again.
#include "harness.h"
#include <stdlib.h>
#include <string.h>

static int *on_stack(int n) {
  int *block = __builtin_alloca((size_t)n * sizeof *block);
  for (int i = 0; i < n + (BUG == 1); i++) block[i] = 1; // bug 1: out-of-bounds
  if (BUG == 2) free(block); // bug 2: invalid-free certain
  check(block[n - 1] == 1);
  return block;
}

static void zeroed(int n) {
  long *block = calloc((size_t)n, sizeof *block);
  if (!block) return;
  show(block[n - (BUG != 4)]); // range: 0 0; bug 4: out-of-bounds
  free(block);
}

static void grown(int n) {
  int more = any_int(1, 500);
  short *block = malloc((size_t)n * sizeof *block);
  if (!block) return;
  for (int i = 0; i < n; i++) block[i] = 3;
  short *larger = realloc(block, (size_t)(n + more) * sizeof *block);
  if (!larger) {
    block[n - 1] = 0;
    free(block);
    return;
  }
  if (BUG == 5) block[0] = 0; // bug 5: dangling-pointer
  show(larger[n - 1]); // range: 3 3
  if (BUG == 6) show(larger[n]); // bug 6: uninitialized
  larger[n + more - (BUG != 7)] = 4; // bug 7: out-of-bounds
  free(larger);
}

static void copied(int n) {
  char *text = malloc((size_t)n + 1);
  if (!text) return;
  memset(text, 'a', (size_t)n);
  text[n] = 0;
  char *copy = malloc(strlen(text) + (BUG != 8)), *again = strdup(text);
  if (copy) strcpy(copy, text); // bug 8: out-of-bounds
  if (again) check(strlen(again) <= 3000);
  free(text), free(copy), free(again);
}

int main(void) {
  for (;;) {
    int n = any_int(1, 3000), *dead = on_stack(n);
    if (BUG == 3) *dead = 0; // bug 3: dangling-pointer
    zeroed(n);
    grown(n);
    copied(n);
    tick();
  }
}
