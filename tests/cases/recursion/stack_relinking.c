// The deepest call cuts all the links that the pending calls have made, and each of those then frees its own node.
// flags: --enable shape --set checks.memory-leak=true
#include "../shape/list.h"

static void scatter(Node *at, Node *done) {
  if (!at) {
    while (done && (BUG != 1 || any_int(0, 3))) {
      Node *next = done->next;
      done->next = NULL;
      if (BUG == 2 && !any_int(0, 3)) free(done);
      done = next;
    }
    return;
  }
  Node *rest = at->next;
  at->next = done;
  scatter(rest, at);
  check(!at->next); // bug 1: assertion
  // bug 2 anywhere: dangling-pointer
  if (BUG != 3 || at->key) free(at); // bug 3 anywhere: memory-leak
}

int main(void) {
  scatter(any_list(), NULL);
  return 0;
}
