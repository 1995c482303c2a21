// Insertion into a search tree with parent pointers, then the way back to its root.
// flags: -c ../../../configs/shapes.toml --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Tree { struct Tree *parent, *left, *right; int key; } Tree;
Tree *root;

static Tree *insert(int key) {
  Tree *parent = NULL, *at = root;
  while (at) {
    if (key == at->key) return at;
    parent = at;
    at = key < at->key ? at->left : at->right;
  }
  Tree *n = calloc(1, sizeof *n);
  if (!n) abort();
  n->key = key;
  if (BUG != 1) n->parent = parent;
  if (!parent) root = n;
  else if (key < parent->key || BUG == 2) parent->left = n; // bug 2: memory-leak
  else parent->right = n;
  return n;
}

int main(void) {
  __sextant_assume_shape("parented", &root, NULL);
  Tree *at = insert(any_int(0, 99));
  __sextant_assert_shape("parented", root, NULL); // bug 1: assertion
  while (at->parent) at = at->parent;
  check(at == root);
  return 0;
}
