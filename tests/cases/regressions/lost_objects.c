// A write through a pointer of unknown origin gives up the many objects that it may hit. What they held the addresses
// of may still be written and called, and all other objects keep their values.
// native: no
#include <stdint.h>

#include "harness.h"

struct node {
  struct node *next;
  int (*work)(int);
};
static struct node nodes[40];
static int late, apart;

static int halve(int value) {
  return 100 / value; // alarm: division-by-zero
}

int main(void) {
  for (int i = 0; i < 40; i++) nodes[i] = (struct node){&nodes[(i + 1) % 40], halve};
  uintptr_t key = (uintptr_t)any_int(2, 9), hidden = (uintptr_t)nodes * key / key;
  if (!hidden) return 0;
  *(int *)hidden = 0; // alarm: out-of-bounds
  nodes[any_int(0, 39)].next = (struct node *)&late;
  late = apart = 5;
  *(int *)hidden = 0; // alarm: out-of-bounds
  show(late);         // range: -2147483648 2147483647
  show(apart);        // range: 5 5
  return nodes[3].work(any_int(0, 1)); // alarm: invalid-call
}
