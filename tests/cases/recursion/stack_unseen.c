// A node deep in a stack segment is written by code with no body, which gives the stack up, and through a hash table.
// flags: --enable shape --set shape.recursion=stack
// native: no
#include "../shape/list.h"

void audit(const Node *done);
Node *seen[64];

static void reverse(Node *at, Node *done, int depth) {
  if (!at) {
    if (BUG == 1 && depth == 9) audit(done);
    if (BUG == 2 && depth == 9) seen[any_int(0, 63)] = done;
    if (BUG == 2 && depth == 9 && seen[3]) seen[3]->next->next->next->key = 0;
    return;
  }
  Node *rest = at->next;
  *at = (Node){done, 1};
  reverse(rest, at, depth < 9 ? depth + 1 : 9);
  check(depth > 6 || at->key == 1); // bug 1: assertion; bug 2: assertion
}

int main(void) {
  Node *list;
  __sextant_assume_shape("list", &list);
  reverse(list, NULL, 0);
  return 0;
}
