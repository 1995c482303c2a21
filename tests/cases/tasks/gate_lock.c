// Two orders of locks do no harm under a third that both have. A library may call back from a thread of its own.
// native: no
#include "harness.h"
#include <pthread.h>

static pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER, a = PTHREAD_MUTEX_INITIALIZER, b = PTHREAD_MUTEX_INITIALIZER;
static int shared;
void on_event(void (*)(void));

static void both(pthread_mutex_t *first, pthread_mutex_t *second) {
  if (BUG != 1) pthread_mutex_lock(&gate);
  pthread_mutex_lock(first);
  pthread_mutex_lock(second); // bug 1: deadlock
  shared = 1; // bug 2: data-race
  pthread_mutex_unlock(second);
  pthread_mutex_unlock(first);
  if (BUG != 1) pthread_mutex_unlock(&gate);
}

static void *backward(void *unused) { return both(&b, &a), NULL; }
static void reset(void) { shared = 0; }

int main(void) {
  pthread_t thread;
  if (BUG == 2) on_event(reset);
  pthread_create(&thread, NULL, backward, NULL);
  both(&a, &b);
  return pthread_join(thread, NULL);
}
