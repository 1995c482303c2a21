// A search leaves a tree as it was, and what it finds has the key.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "harness.h"
#include <stdlib.h>

typedef struct Tree { struct Tree *left, *right; int key; } Tree;
Tree *root;

static Tree *find(Tree *at, int key) {
  while ((at || BUG == 1) && at->key != key) at = key < at->key ? at->left : at->right; // bug 1: null-dereference
  return at;
}

int main(void) {
  __sextant_assume_shape("tree", &root);
  Tree *found = find(root, any_int(1, 99));
  if (found) show(found->key); // range: 1 99
  if (found && BUG == 2) found->left = root;
  __sextant_assert_shape("tree", root); // bug 2: assertion
  return 0;
}
