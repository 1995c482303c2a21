/* `random` gives 31 bits, however narrow `int` is. */
// flags: --target avr; native: no
#include "harness.h"

long random(void);

int main(void) {
  show(random()); // range: 0 2147483647
  return 0;
}
