// The length of a list and the size of a tree pass through recursions, and bound what is computed from them.
// flags: --enable shape --set checks.memory-leak=true
#include "../shape/list.h"
#include "tree.h"

static Node *build(int count) {
  if (count == (BUG == 1)) return NULL;
  Node *n = malloc(sizeof *n);
  if (!n) abort();
  *n = (Node){build(count - 1), count};
  return n;
}

static int length(const Node *n) { return n ? 1 + length(n->next) : 0; }

static int size(const Tree *t) { return t ? size(t->left) + 1 + (BUG == 2 ? 0 : size(t->right)) : 0; }

static Tree *grow(Tree *t) {
  if (!t) return leaf(0);
  if (any_int(0, 1)) t->left = grow(t->left);
  else t->right = grow(t->right);
  return t;
}

static void release(Tree *t) {
  if (t) release(t->left), release(t->right), free(t);
}

int main(void) {
  int count = any_int(1, 1000), leaves = 0;
  Node *list = build(count);
  check(length(list) == count); // bug 1: assertion
  free_list(list);
  Tree *root = NULL;
  for (; leaves < 500 && any_int(0, 9); leaves++) root = grow(root);
  check(size(root) == leaves); // bug 2: assertion
  release(root);
  return 0;
}
