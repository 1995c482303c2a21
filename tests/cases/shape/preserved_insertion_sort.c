// Insertion sort turns any list into a sorted one.
// flags: -c ../../../configs/shapes.toml --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Node { struct Node *next; unsigned key; } Node;
Node *list;

static Node *insert(Node *sorted, Node *n) {
  Node *before = NULL, *after = sorted;
  while (after && (BUG == 1 ? after->key > n->key : after->key < n->key)) {
    before = after;
    after = after->next;
  }
  n->next = BUG == 2 ? NULL : after; // bug 2 anywhere: memory-leak
  if (!before) return n;
  before->next = n;
  return sorted;
}

int main(void) {
  Node *input;
  __sextant_assume_shape("list", &input);
  while (input) {
    Node *n = input;
    input = n->next;
    list = insert(list, n);
  }
  __sextant_assert_shape("list", list);
  __sextant_assert_shape("sorted", list, 0); // bug 1: assertion
  return 0;
}
