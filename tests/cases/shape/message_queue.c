// A queue with a tail pointer and a counter, whose messages own their buffers.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Message { char *text; struct Message *next; } Message;
static struct { Message *head, *tail; int count; } queue;

static void *checked(size_t size) {
  void *block = malloc(size);
  if (!block) abort();
  return block;
}

static void post(void) {
  Message *m = checked(sizeof *m);
  m->text = any_int(0, 1) ? checked(8) : NULL;
  if (m->text) m->text[0] = 'a';
  m->next = NULL;
  if (queue.tail) queue.tail->next = m; // bug 1: dangling-pointer
  else queue.head = m;
  queue.tail = m;
  queue.count++;
}

static void take(void) {
  Message *m = queue.head;
  queue.head = m->next;
  if (!queue.head && BUG != 1) queue.tail = NULL;
  queue.count--;
  if (m->text) show(m->text[0]); // range: 97 97
  if (BUG != 2) free(m->text);
  free(m); // bug 2: memory-leak
}

int main(void) {
  while (any_int(0, 7)) {
    if (any_int(0, 1) && queue.count < 100) post();
    else if (queue.count > 0) take();
  }
  while (queue.head) take();
  check(queue.count == 0);
  return 0;
}
