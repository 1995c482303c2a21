// One statement makes a recursive call several times, and an entry that makes none grows after its first run.
// flags: --enable shape --set checks.memory-leak=true --set shape.recursion=stack
// native: no
#include "../shape/list.h"

static int passes;

static void visit(Node *at, int depth) {
  if (!at) {
    check(depth < 20 + (BUG != 1)); // bug 1: assertion
    return;
  }
  for (int turn = 0; turn < 2; turn++) visit(at->next, depth < 20 ? depth + 1 : 20);
  at->key = passes = 1;
}

int main(void) {
  Node *list;
  __sextant_assume_shape("list", &list);
  while (any_int(0, 1)) visit(list, 0);
  check(BUG != 2 || !passes); // bug 2: assertion
  free_list(list);
  return 0;
}
