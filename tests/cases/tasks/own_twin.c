// A thread that is created again before it is joined races with itself.
// flags: --set iteration.unroll=false
// native: no
#include "harness.h"
#include <pthread.h>

static int last;

static void *note(void *unused) { return last = 1, NULL; } // bug 1: data-race

int main(void) {
  for (pthread_t thread; any_int(0, 1);) {
    pthread_create(&thread, NULL, note, NULL);
    if (BUG != 1) pthread_join(thread, NULL);
  }
}
