// Bounded recursion keeps shapes. Unbounded recursion loses them, and then says that blocks may leak.
// flags: --enable shape --set checks.memory-leak=true --set iteration.recursion-depth=12
#include "harness.h"
#include <stdlib.h>

typedef struct Tree { struct Tree *left, *right; } Tree;

static Tree *grow(int depth) {
  if (depth == 0) return NULL;
  Tree *t = malloc(sizeof *t);
  if (!t) abort();
  t->left = grow(depth - 1);
  t->right = grow(depth - 1);
  return t;
}

static void prune(Tree *t) {
  if (!t) return;
  prune(t->left);
  if (BUG == 1) free(t);
  if (BUG != 2) prune(t->right); // bug 1: dangling-pointer
  free(t); // bug 2: memory-leak
}

static int steps(int n) { return n > 0 ? steps(n - 1) : 0; }

int main(void) {
  // No block is alive during this recursion, so nothing is lost.
  show(steps(any_int(0, 1000))); // range: 0 0
  Tree *root = grow(3);
  if (BUG == 3) {
    root = grow(steps(any_int(0, 1000))); // bug 3 anywhere: memory-leak
    return 0;
  }
  prune(root);
  return 0;
}
