// A round-robin queue is a circular list.
// flags: -c ../../../configs/shapes.toml --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Task { struct Task *next; int budget; } Task;
Task *current;

static Task *new_task(void) {
  Task *t = malloc(sizeof *t);
  if (!t) abort();
  t->budget = any_int(1, 9);
  return t;
}

int main(void) {
  current = new_task();
  current->next = current;
  while (any_int(0, 7)) {
    if (any_int(0, 1)) {
      Task *t = new_task();
      t->next = BUG == 1 ? NULL : current->next;
      current->next = t;
    } else if (current->next != current || BUG == 2) {
      Task *done = current->next;
      current->next = done->next; // bug 1: null-dereference
      free(done);
    }
    current = current->next; // bug 2: dangling-pointer
    show(100 / current->budget); // range: 11 100
  }
  __sextant_assert_shape("ring", current->next, current);
  return 0;
}
