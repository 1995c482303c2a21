// What a recursion writes reaches its caller, and what it returns holds for every depth.
// flags: --enable shape --set checks.memory-leak=true
#include "../shape/list.h"

static void mark(Node *n, int key) {
  if (!n) return;
  mark(n->next, key);
  *n = (Node){n->next, key};
}

static int depth(const Node *n) {
  if (!n) return 0;
  int below = depth(n->next);
  return below < 9 ? below + 1 : 9;
}

int main(void) {
  Node *list = NULL;
  for (int count = any_int(0, 40); count > 0; count--) {
    Node *n = malloc(sizeof *n);
    if (!n) abort();
    *n = (Node){list, 1};
    list = n;
  }
  check(depth(list) <= 9 - (BUG == 1)); // bug 1: assertion
  Node head = {list, 1}, *first = malloc(sizeof *first);
  if (!first) abort();
  *first = head;
  mark(first, BUG == 2 ? 0 : 1);
  check(first->key == 1); // bug 2: assertion
  free_list(first);
  return 0;
}
