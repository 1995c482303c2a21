// Back pointers to links, arrays of children and tagged unions need no definition.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

struct item { int key; struct { struct item *next, **prev; } entry; } *items;
struct trie { struct trie *child[2]; } *trie;
struct cell { int is_pair; union { double atom; struct cell *rest; } as; } *cell;

static void *allocate(size_t size) {
  void *block = calloc(1, size);
  if (!block) abort();
  return block;
}

static void with_items(void) {
  while (any_int(0, 7)) {
    struct item *n = allocate(sizeof *n);
    n->entry.next = items;
    if (items && BUG != 1) items->entry.prev = &n->entry.next;
    n->entry.prev = &items;
    items = n;
  }
  struct item *at = items;
  while (at && any_int(0, 1)) at = at->entry.next;
  if (!at) return;
  if (at->entry.next) at->entry.next->entry.prev = at->entry.prev;
  *at->entry.prev = at->entry.next; // bug 1 anywhere: memory-leak
  free(at);
}

static void with_trie(void) {
  __sextant_assume_shape("tree", &trie);
  struct trie *at = trie;
again:
  if (!at) return;
  int bit = any_int(0, 1);
  if (at->child[BUG == 2 ? 0 : bit]) {
    at = at->child[bit];
    goto again;
  }
  at->child[bit] = allocate(sizeof *at); // bug 2: memory-leak
  __sextant_assert_shape("tree", trie);
}

static void with_cells(void) {
  cell = allocate(sizeof *cell);
  cell->is_pair = 0;
  cell->as.atom = 1.5;
  while (any_int(0, 7)) {
    struct cell *n = allocate(sizeof *n);
    n->is_pair = 1;
    n->as.rest = cell;
    cell = n;
  }
  struct cell *at = cell;
  while (at->is_pair && (BUG != 3 || any_int(0, 1))) at = at->as.rest;
  check(!at->is_pair); // bug 3: assertion
  show(at->as.atom); // range: 1.5 1.5
  __sextant_assert_shape("full-tree", cell);
}

int main(void) {
  switch (any_int(0, 2)) {
  case 0: with_items(); break;
  case 1: with_trie(); break;
  default: with_cells();
  }
  return 0;
}
