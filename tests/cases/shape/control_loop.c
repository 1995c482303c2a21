// A filter stays bounded in a loop that also keeps a queue.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Event { struct Event *next; } Event;
static Event *head, *tail;

int main(void) {
  float y = 0, y1 = 0, y2 = 0;
  while (1) {
    y = 1.5f * y1 - 0.7f * y2 + any_float(-1, 1);
    y2 = y1;
    y1 = y;
    show(y); // range: -5 5 within -20 20
    Event *e = any_int(0, 1) ? calloc(1, sizeof *e) : NULL;
    if (e) {
      *(tail ? &tail->next : &head) = e;
      tail = e;
    } else if (head) {
      e = head;
      head = e->next;
      if (!head && BUG != 1) tail = NULL; // bug 1 anywhere: dangling-pointer
      free(e);
    }
    tick();
  }
}
