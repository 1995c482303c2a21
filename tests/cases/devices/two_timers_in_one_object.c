// A list that comes to hold two members of one object, one after the other, holds no other part of it.
#include "harness.h"

struct timer { struct timer *next; unsigned due; };
static struct timer last = {&last, 9};
static struct { struct timer report, expire; int *unrelated, *others[4]; } sync = {{&last, 1}, {&last, 2}};
static struct timer *first = &last;

int main(void) {
  for (int turn = 0; any_int(0, 1); turn += turn < 100) {
    if (turn == 40) first = &sync.report;
    if (turn > 60 && first == &sync.report) first = &sync.expire;
    if (BUG == 1 && turn > 80 && first == &sync.expire) first = (struct timer *)&sync.unrelated;
    show(first->next->due); // range: 9 9 ; bug 1: null-dereference
  }
}
