// Where a shape is lost, errors are still found, and other structures are still proved.
// flags: --enable shape --set iteration.recursion-depth=8
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Node { struct Node *next; int key; } Node;
typedef struct Vertex { struct Vertex *one, *other; int weight; } Vertex;
void touch(Node *list);

static int last_key(Node *n) { return n->next ? last_key(n->next) : n->key; }

int main(void) {
  Node *list = NULL;
  Vertex *graph = NULL;
  while (any_int(0, 7)) {
    Node *n = malloc(sizeof *n);
    Vertex *v = malloc(sizeof *v);
    if (!n || !v) abort();
    *n = (Node){list, list ? 1 : 0};
    *v = (Vertex){graph, graph, any_int(1, 9)};
    list = n;
    graph = v;
  }
  for (Vertex *v = graph; v; v = v->other) show(v->weight); // range: 1 9
  if (BUG == 1 && graph) show(graph->one->weight); // bug 1: null-dereference
  if (BUG == 2 && list && list->next) show(1 / last_key(list)); // bug 2: division-by-zero
  if (BUG == 3) touch(list);
  while (list) {
    Node *next = list->next;
    free(list); // bug 3: invalid-free
    list = next;
  }
  return 0;
}
