// Threads share a queue under a mutex and wait on a condition. The main thread fills it first, and empties it last.
// flags: --set checks.memory-leak=true
// native: no
#include <pthread.h>
#include <stdlib.h>

#include "queue.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER, other = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t filled = PTHREAD_COND_INITIALIZER;

static struct job *new_job(int divisor) {
  struct job *job = malloc(sizeof *job);
  if (!job) abort();
  job->divisor = divisor;
  return job;
}

static void *producer(void *unused) {
  while (any_int(0, 1)) {
    struct job *job = new_job(any_int(1, 10));
    pthread_mutex_lock(BUG == 1 || BUG == 5 ? &other : &lock);
    put(job); // bug 1 anywhere: data-race
    if (BUG == 2) {
      job->divisor = 0;
      pthread_cond_wait(&filled, &lock);
      job->divisor = 1;
    }
    if (BUG == 5) job->divisor = 0, job->divisor = 1; // bug 5 anywhere: division-by-zero
    pthread_cond_signal(&filled);
    pthread_mutex_unlock(BUG == 1 || BUG == 5 ? &other : &lock);
  }
  return 0;
}

static void *consumer(void *unused) {
  while (any_int(0, 1)) {
    pthread_mutex_lock(&lock);
    while (!head) pthread_cond_wait(&filled, &lock);
    if (BUG == 3) pthread_cond_wait(&filled, &lock);
    struct job *job = get();
    pthread_mutex_unlock(&lock);
    check(100 / job->divisor >= 5); // bug 2: division-by-zero ; bug 3: null-dereference
    free(job);
  }
  return 0;
}

int main(void) {
  pthread_t threads[2];
  put(new_job(20));
  pthread_create(&threads[0], 0, producer, 0);
  pthread_create(&threads[1], 0, consumer, 0);
  pthread_join(threads[0], 0);
  pthread_join(threads[1], 0);
  if (BUG == 4) head = tail = 0; // bug 4: memory-leak
  for (struct job *job; (job = get());) free(job);
  return 0;
}
