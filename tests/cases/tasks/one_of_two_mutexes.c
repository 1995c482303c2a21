// A run remembers which of a few mutexes a local points to.
// native: no
#include "harness.h"
#include <pthread.h>

static pthread_mutex_t left = PTHREAD_MUTEX_INITIALIZER, right = PTHREAD_MUTEX_INITIALIZER, last = PTHREAD_MUTEX_INITIALIZER;
static int shared;

static void *both(void *unused) {
  pthread_mutex_lock(&last);
  pthread_mutex_lock(&left); // bug 1: deadlock
  pthread_mutex_lock(&right);
  shared = 1;
  pthread_mutex_unlock(&right);
  pthread_mutex_unlock(&left);
  pthread_mutex_unlock(&last);
  return 0;
}

int main(void) {
  pthread_t id;
  pthread_create(&id, 0, both, 0);
  pthread_mutex_t *taken = any_int(0, 1) ? &left : &right, *other = any_int(0, 1) ? &left : &right;
  pthread_mutex_lock(taken);
  shared = 2;
  if (BUG == 1) pthread_mutex_unlock(other); // bug 1: invalid-call
  else pthread_mutex_unlock(taken);
  pthread_mutex_lock(&last);
  pthread_mutex_unlock(&last);
}
