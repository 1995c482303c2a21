// A stack is given up in a loop whose entry then matches no graph, not even its own. The analysis ends, with false alarms.
// flags: --enable shape --disable polyhedra --disable octagons --disable symbolic --set iteration.unroll=false
// native: no
#include <stdlib.h>

#include "harness.h"

typedef struct Node { struct Node *next, *prev; int key; } Node;

static Node *root;

static Node *new_node(void) {
  Node *node = malloc(sizeof *node);
  if (!node) abort();
  node->key = any_int(0, 9);
  return node;
}

static Node *append(Node *at, Node *node) {
  if (!at) {
    node->next = node->prev = NULL;
    return node;
  }
  at->next = append(at->next, node);
  return at;
}

static void back(Node *at);

static void forth(Node *at) {
  at->key = 5; // alarm: null-dereference
  if (at->next) back(at->next);
  __sextant_show(at->key);
}

static void back(Node *at) {
  if (at->next && any_int(0, 1)) { // alarm: null-dereference
    forth(at->next);
    return;
  }
  for (Node *own = at; own; own = own->prev) own->key = -1;
}

int main(void) {
  for (;;) {
    if (any_int(0, 1)) root = append(root, new_node());
    if (root && any_int(0, 1)) {
      Node *at = root, *node = new_node();
      while (at->next && any_int(0, 1)) at = at->next; // alarm: null-dereference
      node->prev = at;
      node->next = at->next;
      if (node->next) node->next->prev = node;
      at->next = node;
    }
    if (root && any_int(0, 1)) forth(root);
  }
}
