// One run of the recursion spends the whole budget. What was found until then is no fixpoint, so the stack is given up.
// flags: --enable shape --set shape.recursion=stack --disable polyhedra --disable octagons --disable symbolic
// flags: --set iteration.call-budget=1000000000 --set iteration.reuse-after=1000000000
// native: no
#include "../shape/list.h"

#define TEN(call) call, call, call, call, call, call, call, call, call, call

static int level;

static void work(int *value) { TEN(level = *value & 7); }
static void more(int *value) { TEN(work(value)); }
static void much(int *value) { TEN(more(value)); }
static void most(int *value) { TEN(much(value)); }

static int has_third(Node *at, int skipped) {
  if (!at) return 0;
  if (skipped == 2) return 1;
  if (!skipped) TEN(most(&at->key));
  return has_third(at->next, skipped + 1);
}

int main(void) {
  check(!has_third(any_list(), 0)); // alarm: assertion
}
