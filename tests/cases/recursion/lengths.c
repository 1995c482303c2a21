// The length of a list passes through recursions, and bounds what is computed from it.
// flags: --enable shape --set checks.memory-leak=true
#include "../shape/list.h"

static Node *build(int count) {
  if (count == (BUG == 1)) return NULL;
  Node *n = malloc(sizeof *n);
  if (!n) abort();
  *n = (Node){build(count - 1), count};
  return n;
}

static int length(const Node *n) { return n ? (BUG == 2 ? 2 : 1) + length(n->next) : 0; }

int main(void) {
  int count = any_int(1, 1000);
  Node *list = build(count);
  check(length(list) >= count); // bug 1: assertion
  check(length(list) <= count); // bug 2: assertion
  free_list(list);
  return 0;
}
