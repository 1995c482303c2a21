// Frames link to each other and point to a node each. At a leaf, the path is walked back to the root.
// flags: --enable shape --set checks.memory-leak=true
// native: no
#include "tree.h"

typedef struct Path { const struct Path *up; Tree *node; } Path;

static void fell(Tree *at, const Path *up) {
  if (!at) {
    for (; up; up = up->up) up->node->key = 100 / up->node->key % 9 + (BUG != 1); // bug 1: division-by-zero
    // bug 2 anywhere: dangling-pointer
    return;
  }
  at->key = 1;
  Path path = {up, at};
  Tree *right = at->right;
  fell(at->left, &path);
  if (BUG == 2) free(at);
  fell(right, &path);
  if (BUG != 2) free(at);
}

int main(void) {
  Tree *root;
  __sextant_assume_shape("tree", &root);
  fell(root, NULL);
  return 0;
}
