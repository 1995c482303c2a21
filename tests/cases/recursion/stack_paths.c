// Frames link to each other and point to a node each. At a leaf, the path is walked back to the root.
// flags: --enable shape --set checks.memory-leak=true
#include "tree.h"

typedef struct Path { const struct Path *up; Tree *node; } Path;

static Tree *grow(int height) {
  if (!height || !any_int(0, 3)) return NULL;
  Tree *t = leaf(any_int(1, 9));
  t->left = grow(height - 1);
  t->right = grow(height - 1);
  return t;
}

static void fell(Tree *at, const Path *up) {
  if (!at) {
    for (; up; up = up->up) up->node->key = 100 / up->node->key % 9 + (BUG != 1); // bug 1: division-by-zero
    // bug 2 anywhere: dangling-pointer
    return;
  }
  Path path = {up, at};
  Tree *right = at->right;
  fell(at->left, &path);
  if (BUG == 2) free(at);
  fell(right, &path);
  if (BUG != 2) free(at);
}

int main(void) {
  fell(grow(any_int(0, 1000)), NULL);
  return 0;
}
