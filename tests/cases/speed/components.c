/* A component's invariant covers one call for each tick, and variables that no other code writes. */
// flags: --set iteration.components-from=1 --set environment.max-ticks=100
#include "harness.h"

static int twice, aliased, last, signal, doubled, unclocked;
static int *alias = &aliased;

static void count_twice(void) { twice++; }
static void count_last(void) { last++; }
static void count_unclocked(void) { unclocked = unclocked < 1000 ? unclocked + 1 : 0; }
static void read_aliased(void) {
  aliased &= 7;
  show(aliased); // range: 0 7
}
static void produce(void) { signal = signal < 50 ? signal + 1 : 0; }
static void consume(void) { doubled = 2 * signal; }
static int scale(int *state, int x) { return *state = *state > x ? *state : x; }

int main(void) {
  static int peak;
  for (;;) {
    count_twice();
    count_twice();
    count_last();
    read_aliased();
    *alias += 1;
    consume();
    produce();
    show(doubled);                  // range: 0 100
    show(scale(&peak, signal + 1)); // range: 2 51 within 1 51
    if (any_int(0, 1)) break;
    tick();
  }
  show(twice); // range: 2 202 within 2 210
  show(last);  // range: 1 101 within 1 105
  for (;;) {
    count_unclocked();
    if (any_int(0, 1)) break;
    if (any_int(0, 1)) tick();
  }
  show(unclocked); // range: 0 1000
  return 0;
}
