// A thread is beside its creator until it is joined, and beside what its siblings leave running.
// native: no
#include "harness.h"
#include <pthread.h>

static int early, late, orphaned;

static void *grandchild(void *unused) { return orphaned = 1, NULL; }

static void *child(void *argument) {
  pthread_t own;
  *(int *)argument = early + 1; // bug 1 anywhere: data-race ; bug 4: dangling-pointer ; bug 5: dangling-pointer
  pthread_create(&own, NULL, grandchild, NULL);
  if (BUG != 2) pthread_join(own, NULL);
  return NULL;
}

static void *second(void *unused) { return late += orphaned, NULL; } // bug 2: data-race ; bug 3: data-race

static int run_child(void) {
  pthread_t thread;
  int result = 0;
  pthread_create(&thread, NULL, child, &result);
  if (BUG == 1) early = 2;
  if (BUG == 4) return 0;
  pthread_join(thread, NULL);
  return result;
}

int main(void) {
  pthread_t thread;
  int own = 0;
  early = 4;
  if (BUG == 5) pthread_create(&thread, NULL, child, &own), pthread_exit(NULL);
  show(run_child()); // range: 5 5 within 0 5
  while (any_int(0, 1)) {
    late = 0;
    pthread_create(&thread, NULL, second, NULL);
    if (BUG != 3) pthread_join(thread, NULL);
  }
  return 0;
}
