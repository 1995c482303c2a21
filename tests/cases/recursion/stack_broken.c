// A loop cuts the list apart under the pending calls, so its graphs are mostly frames and never settle. The analysis ends.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "../shape/list.h"

typedef struct Path { struct Path *up; Node *node; } Path;

static void cut(Node *at, Path *up) {
  if (!at) {
    for (; up && any_int(0, 1); up = up->up) up->node->next = BUG == 1 ? NULL : up->node->next;
    return;
  }
  Path path = {up, at};
  cut(at->next, &path); // bug 1 anywhere: memory-leak
  __sextant_show(up && up->node->next == at);
  __sextant_show(at->key);
}

Node *list;

int main(void) {
  list = any_list();
  cut(list, NULL);
  return 0;
}
