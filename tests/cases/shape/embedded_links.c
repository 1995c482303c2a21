// A circular list of embedded links, with a sentinel that is no node.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

#include <stddef.h>

struct link { struct link *next, *prev; };
struct device { int id; struct link link; };
static struct link all = {&all, &all};

static struct device *device_of(struct link *l) { return (struct device *)((char *)l - offsetof(struct device, link)); }

static void unlink(struct link *l) {
  l->prev->next = l->next;
  if (BUG != 1) l->next->prev = l->prev;
}

int main(void) {
  while (any_int(0, 7)) {
    struct device *d = malloc(sizeof *d);
    if (!d) break;
    d->id = any_int(1, 5);
    d->link.next = &all;
    d->link.prev = all.prev;
    all.prev->next = &d->link;
    all.prev = &d->link;
  }
  for (struct link *l = all.next, *next; l != &all; l = next) {
    next = l->next;
    if (device_of(l)->id != 3) continue;
    unlink(l); // bug 1 anywhere: dangling-pointer
    free(device_of(l));
  }
  while (all.prev != &all) {
    struct device *d = device_of(all.prev);
    show(d->id); // range: 1 5
    unlink(&d->link);
    free(d);
  }
  return 0;
}
