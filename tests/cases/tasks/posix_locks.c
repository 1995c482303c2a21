// Readers share a lock, a recursive mutex can be taken again, and a lock that is taken on some paths counts on those.
// native: no
#include "harness.h"
#include <pthread.h>

static pthread_rwlock_t table_lock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_mutex_t again, plain[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
static int table, count, other;
static _Thread_local int own = 1;

static void *worker(void *unused) {
  show(own++); // range: 1 1
  (BUG == 1 ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(&table_lock);
  table = 1; // bug 1: data-race
  pthread_rwlock_unlock(&table_lock);
  pthread_mutex_lock(&again); // bug 3: deadlock
  pthread_mutex_lock(&again); // bug 2: deadlock
  pthread_mutex_unlock(&again);
  count = 1;
  if (BUG != 3) pthread_mutex_unlock(&again);
  int is_needed = any_int(0, 1), which = BUG == 4 ? any_int(0, 1) : 1;
  if (is_needed) pthread_mutex_lock(&plain[which]);
  own = 5;
  if (is_needed) other = 2, pthread_mutex_unlock(&plain[which]); // bug 4: data-race
  return NULL;
}

int main(void) {
  pthread_mutexattr_t attributes;
  pthread_t threads[2];
  pthread_mutexattr_init(&attributes);
  if (BUG != 2) pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
  pthread_mutex_init(&again, &attributes);
  own = 9;
  for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, worker, NULL);
  pthread_rwlock_rdlock(&table_lock);
  show(table); // range: 0 1
  pthread_rwlock_unlock(&table_lock);
  if (BUG == 5) pthread_mutex_lock(&again);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL); // bug 5: deadlock
  return count + other;
}
