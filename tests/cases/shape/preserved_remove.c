// Removing a key leaves a sorted list sorted.
// flags: -c ../../../configs/shapes.toml --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Node { struct Node *next; int key; } Node;
Node *list;

static Node *without(Node *head, int key) {
  Node *before = NULL, *at = head;
  while (at && at->key != key) {
    before = at;
    at = at->next;
  }
  if (!at) return head;
  if (before || BUG == 1) before->next = at->next; // bug 1: null-dereference
  else if (BUG != 2) head = at->next;
  if (BUG == 3 && before) before->key = 99;
  free(at);
  return head;
}

int main(void) {
  __sextant_assume_shape("sorted", &list, 0);
  list = without(list, any_int(0, 99));
  __sextant_assert_shape("list", list); // bug 2: assertion
  __sextant_assert_shape("sorted", list, 0); // bug 3: assertion
  return 0;
}
