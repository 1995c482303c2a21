// Mutual recursion with the stack in the graph. The number of its frames bounds a depth, and a result grows with each return.
// flags: --enable shape --set checks.memory-leak=true --set shape.recursion=stack
// native: no
#include "../shape/list.h"

static void odd(Node *at, int depth);

static void even(Node *at, int depth) {
  check(depth <= 1000 - (BUG == 1)); // bug 1: assertion
  if (at) odd(at, depth);
}

static void odd(Node *at, int depth) {
  at->key = any_int(1, 5);
  even(at->next, depth + 1);
  check(at->key > (BUG == 2)); // bug 2: assertion
}

static int up_to_20(const Node *at) {
  if (!at) return 0;
  int below = up_to_20(at->next);
  return below < 20 ? below + 1 : 20;
}

int main(void) {
  Node *list;
  __sextant_assume_shape("list", &list, any_int(0, 1000));
  even(list, 0);
  check(up_to_20(list) <= 20 - (BUG == 3)); // bug 3: assertion
  free_list(list);
  return 0;
}
