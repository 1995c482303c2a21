// A lock says nothing of a variable that is also written without it.
// flags: --set checks.data-race=false
// native: no
#include "harness.h"
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int divisor = 1;

static void *writer(void *unused) {
  pthread_mutex_lock(&lock);
  divisor = 0;
  divisor = 2;
  pthread_mutex_unlock(&lock);
  if (BUG == 1) divisor = 0;
  return NULL;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, writer, NULL);
  pthread_mutex_lock(&lock);
  show(10 / divisor); // range: 5 10 ; bug 1: division-by-zero
  pthread_mutex_unlock(&lock);
}
