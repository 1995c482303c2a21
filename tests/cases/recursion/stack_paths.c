// Frames link to each other and point to a node each, which deeper calls reach through them.
// flags: --enable shape --set checks.memory-leak=true
#include "../shape/list.h"

typedef struct Path { const struct Path *up; Node *node; } Path;

static void release(Node *at, const Path *up) {
  if (!at) {
    for (; up; up = up->up) up->node->key = BUG == 1 && !up->up ? 0 : 2;
    return;
  }
  Path path = {up, at};
  Node *rest = at->next;
  at->key = 1;
  if (BUG == 2) free(at);
  release(rest, &path); // bug 2 anywhere: dangling-pointer
  check(at->key > 0); // bug 1: assertion
  free(at);
}

int main(void) {
  release(any_list(), NULL);
  return 0;
}
