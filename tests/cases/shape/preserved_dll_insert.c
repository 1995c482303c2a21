// Insertion at any place of a doubly linked list, found by walking both ways.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Link { struct Link *next, *prev; } Link;
Link *list;

int main(void) {
  int length = any_int(1, 1000);
  __sextant_assume_shape("dll", &list, length);
  Link *at = list, *n = malloc(sizeof *n);
  if (!n) return 1;
  while (at->next && any_int(0, 1)) at = at->next;
  while ((at->prev || BUG == 2) && any_int(0, 1)) at = at->prev; // bug 2: null-dereference
  n->prev = at;
  n->next = at->next;
  if (n->next && BUG != 1) n->next->prev = n;
  at->next = n;
  __sextant_assert_shape("dll", list); // bug 1: assertion
  __sextant_assert_shape("dll", list, length + 1);
  return 0;
}
