// The directives of Astrée, Frama-C and SV-COMP work as they are.
// native: no
#include "harness.h"
#include <__fc_builtin.h>

#define LIMIT 9
volatile int gear;
volatile float angles[2];
int plain;
__ASTREE_volatile_input((gear, [0, LIMIT]));
__ASTREE_volatile_input((angles[1], [-1.5, 0.25]));
__ASTREE_max_clock((1000));

extern unsigned __VERIFIER_nondet_uint(void);
extern void __VERIFIER_assume(int);
void reach_error(void) {}

int main(void) {
  __ASTREE_volatile_input((plain, [-3, 3]));
  unsigned n = __VERIFIER_nondet_uint();
  __VERIFIER_assume(n < 100);
  __ASTREE_known_fact((n > 4));
  if (n > (BUG == 1 ? 98 : 99)) reach_error(); // bug 1: assertion
  __ASTREE_assert((n >= (BUG == 2 ? 6 : 5))); // bug 2: assertion
  __ASTREE_log_vars((n)); // range: 5 99 within 5 99
  show(gear + plain + Frama_C_interval(0, 1)); // range: -3 13 within -3 13
  show(angles[1] + Frama_C_float_interval(0, 1)); // range: -1.5 1.25 within -1.5 1.25
  for (int count = 0;; count++) {
    show(count); // range: 0 1000 within 0 1001
    __ASTREE_wait_for_clock(());
  }
}
