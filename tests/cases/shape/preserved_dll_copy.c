// A copy of a doubly linked list is one too, and the original stays one.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Link { struct Link *prev, *next; int value; } Link;
Link *original, *copy;

static Link *copy_of(const Link *from) {
  Link *head = NULL, *tail = NULL;
  for (; from; from = from->next) {
    Link *n = malloc(sizeof *n);
    if (!n && BUG != 2) abort();
    n->value = from->value; // bug 2: null-dereference
    n->next = NULL;
    n->prev = BUG == 1 ? from->prev : tail;
    if (tail) tail->next = n;
    else head = n;
    tail = n;
  }
  return head;
}

int main(void) {
  __sextant_assume_shape("dll:next", &original);
  copy = copy_of(original);
  __sextant_assert_shape("dll:next", original);
  __sextant_assert_shape("dll:next", copy); // bug 1: assertion
  return 0;
}
