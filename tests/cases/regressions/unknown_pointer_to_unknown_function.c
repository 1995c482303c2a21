/* A function with no body may write through a pointer whose origin the analysis has lost. */
// native: no
#include "harness.h"

void fill(unsigned char *buffer);

int main(void) {
  unsigned char exposed = 1, private = 2;
  unsigned char *volatile pointer = &exposed;
  fill(pointer);
  show(exposed); // range: 0 255
  show(private); // range: 2 2
  return 0;
}
