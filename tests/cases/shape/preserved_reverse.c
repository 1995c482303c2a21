// Reversal turns any list into a list.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Node { struct Node *next; int key; } Node;
Node *list;

static Node *reverse(Node *rest) {
  Node *reversed = NULL;
  while (rest) {
    Node *next = rest->next;
    rest->next = BUG == 1 && !reversed ? rest : reversed;
    reversed = rest;
    rest = BUG == 2 ? rest->next : next; // bug 2 anywhere: memory-leak
  }
  return reversed;
}

int main(void) {
  int length = any_int(0, 1000);
  __sextant_assume_shape("list", &list, length);
  list = reverse(list);
  __sextant_assert_shape("list", list); // bug 1: assertion
  __sextant_assert_shape("list", list, length + (BUG == 3)); // bug 3: assertion
  return 0;
}
