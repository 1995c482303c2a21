// A shape is lost at the head of a loop through the stack. The loop ends with the stack, and the analysis is complete.
// flags: --enable shape --set shape.recursion=stack --disable polyhedra --disable octagons --disable symbolic
// native: no
#include "tree.h"

typedef struct Path { struct Path *up; int leaves; } Path;

static void visit(Tree *at, Path *up) {
  Path path = {up, 0};
  if (at) {
    visit(at->left, &path);
    visit(at->right, &path);
    __sextant_show(path.leaves);
    return;
  }
  for (; up; up = up->up) up->leaves = 1; // alarm: dangling-pointer
}

static Tree *root;

int main(void) {
  for (int count = 0; count < 40 && any_int(0, 5); count++) {
    Tree **slot = &root;
    while (*slot) slot = any_int(0, 1) ? &(*slot)->left : &(*slot)->right;
    *slot = leaf(any_int(0, 9));
  }
  visit(root, NULL);
}
