// The comparison is analyzed with any two elements, and a sort mixes the elements but not their members.
#include "harness.h"
#include <stdlib.h>
#include <string.h>

struct entry {
  int key, weight;
  const char *name;
};
static unsigned comparisons;

static int by_key(const void *left, const void *right) {
  const struct entry *a = left, *b = right;
  comparisons++;
  if (BUG == 1) return a[1].key; // bug 1: out-of-bounds
  return a->key - b->key; // bug 2: signed-overflow
}

static int by_name(const void *key, const void *entry) { return strcmp(key, ((const struct entry *)entry)->name); }
static int by_value(const void *a, const void *b) { return *(const short *)a - *(const short *)b; }

int main(void) {
  struct entry table[3] = {{BUG == 2 ? -2147483647 : 0, 5, "five"}, {9, 1, "one"}, {4, 2, "two"}};
  qsort(table, 3 + (BUG == 3), sizeof *table, BUG == 4 ? NULL : by_key); // bug 3: out-of-bounds; bug 4: invalid-call
  show(table[0].weight); // range: 1 5
  if (BUG == 5) check(comparisons == 0); // bug 5: assertion
  const struct entry *found = bsearch("two", table, 3, sizeof *table, by_name);
  if (found || BUG == 6) show(10 / found->weight); // range: 2 10; bug 6: null-dereference

  int count = any_int(1, 1000);
  short *values = calloc((size_t)count, sizeof *values);
  if (!values) return 0;
  values[count - 1] = 7;
  qsort(values, (size_t)count, sizeof *values, by_value);
  show(values[0]); // range: 0 7
  free(values);
  return 0;
}
