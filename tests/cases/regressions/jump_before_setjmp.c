// A summary that has seen a filled buffer takes no run to a `setjmp` that is yet to come.
// flags: --set iteration.call-budget=0
// native: no
#include <setjmp.h>

#include "harness.h"

static jmp_buf recovery;
static int is_armed;

static void fail(void) {
  if (is_armed) longjmp(recovery, 1); // alarm: dangling-pointer
}

static void idle(void) {
  is_armed = setjmp(recovery);
}

static int attempt(void) {
  is_armed = 0;
  fail();
  int cause = setjmp(recovery);
  is_armed = !cause;
  fail();
  return cause;
}

int main(void) {
  idle();
  attempt();
  return attempt();
}
