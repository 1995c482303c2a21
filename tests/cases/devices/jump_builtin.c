// GCC's own pair, and a longjmp that is called through a pointer.
// native: no
#include "harness.h"
#include <setjmp.h>

static void *words[5];
static jmp_buf buffer;
static void (*escape)(jmp_buf, int) = longjmp;
static int stage;

static void unwind(void) { __builtin_longjmp(words, 1); }

int main(void) {
  if (!__builtin_setjmp(words)) {
    stage = 1;
    unwind();
  }
  if (!setjmp(buffer)) {
    stage++;
    escape(buffer, 1);
  }
  show(stage); // range: 2 2
  if (BUG == 1) ((int (*)(jmp_buf))(stage ? setjmp : 0))(buffer); // bug 1: unsupported
}
