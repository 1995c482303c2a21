// A stack with two rules, one for each side of a node. A node is freed between its calls, which changes a seam.
// flags: --enable shape --set checks.memory-leak=true --set shape.recursion=stack
// native: no
#include "tree.h"

static void fell(Tree *at, int depth) {
  if (!at) return;
  Tree *right = at->right;
  fell(at->left, depth < 9 ? depth + 1 : depth);
  free(at);
  fell(right, depth < 9 ? depth + 1 : depth);
  if (BUG == 1 && depth == 9) at->key = 0; // bug 1: dangling-pointer
}

int main(void) {
  Tree *root;
  __sextant_assume_shape("tree", &root);
  fell(root, 0);
  return 0;
}
