// A handler may jump as soon as `setjmp` has filled the buffer, before its result is stored.
// flags: --set environment.interrupts=[{handler='fault'}]
// native: no
#include <setjmp.h>

#include "harness.h"

static jmp_buf recovery;

void fault(void) {
  longjmp(recovery, 1); // alarm: invalid-call
}

int main(void) {
  int cause = setjmp(recovery); // alarm: data-race
  show(cause);                  // range: 0 1
  for (;;) {}
}
