/* Without `__builtin_`, these names are the program's own, and the functions may do anything. */
// native: no
#include "harness.h"

void trap(void);
unsigned char parity(unsigned word);
void prefetch(int *buffer);

int main(void) {
  int buffer = 0;
  trap();
  prefetch(&buffer);
  show(parity(3));           // range: 0 255
  show(buffer);              // range: -2147483648 2147483647
  show(__builtin_parity(3)); // range: 0 0
  return 0;
}
