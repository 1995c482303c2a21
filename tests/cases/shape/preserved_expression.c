// Distributes products by a constant along any path of an expression tree with unions.
// flags: -c expression.toml
// native: no
#include "harness.h"
#include <stdlib.h>

enum { CONSTANT, NEGATION, SUM, PRODUCT };
typedef struct Expr {
  int tag;
  union {
    struct { long value; } constant;
    struct { struct Expr *operand; } negation;
    struct { struct Expr *left, *right; } binary;
  } as;
} Expr;
Expr *root;

static Expr *make(int tag) {
  Expr *e = malloc(sizeof *e);
  if (!e) abort();
  e->tag = tag;
  return e;
}

static Expr *product(Expr *left, Expr *right) {
  Expr *e = make(PRODUCT);
  e->as.binary.left = left;
  e->as.binary.right = right;
  return e;
}

static void distribute(Expr *e) {
  Expr *factor = e->as.binary.left, *sum = e->as.binary.right;
  if (factor->tag != CONSTANT || (sum->tag != SUM && BUG != 1)) return;
  Expr *twin = make(CONSTANT);
  twin->as.constant.value = factor->as.constant.value;
  e->tag = SUM;
  e->as.binary.left = product(factor, sum->as.binary.left);
  e->as.binary.right = product(BUG == 2 ? factor : twin, sum->as.binary.right); // bug 2 anywhere: memory-leak
  free(sum);
}

int main(void) {
  __sextant_assume_shape("expression", &root);
  for (Expr *e = root; e->tag != CONSTANT;) { // bug 1 anywhere: out-of-bounds
    if (e->tag == PRODUCT) distribute(e);
    if (e->tag == NEGATION) e = e->as.negation.operand;
    else e = any_int(0, 1) ? e->as.binary.left : e->as.binary.right;
  }
  if (BUG == 3) root->tag = CONSTANT - 1;
  __sextant_assert_shape("expression", root); // bug 3: assertion
  return 0;
}
