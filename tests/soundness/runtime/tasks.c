/* Usage: tasks RUNS. It is linked with a program of `tasks.py`, whose `main` is `run_main`.
 *
 * Each task is a thread of the host. One at a time holds the baton, which a seeded scheduler may pass on before every
 * load and store, by the rules of the program's kernel. Handlers run on top of the thread that holds it. A quarter of
 * the runs of a POSIX program have no baton: their threads run freely, on the host's own mutexes. */
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum kind { POSIX, FREERTOS, CORTEX_M, AVR };
enum { NO_WAIT, SOME_TICKS, FOREVER, LINES = 4096, THREADS = 24, NESTING = 6, STEPS = 4000, KERNEL_LEVEL = 0x60, SLOTS = 4 };
typedef struct { int first, second, *data; } Message;

extern const enum kind run_kind;
extern const struct { void (*function)(void); int irq; } run_handlers[];
extern char __data_start[], _end[];
int run_main(void);

/* What outlives a run. */
static struct { long long least, most; char has_number, is_raced, is_lost, is_stuck; } *lines;

/* A task, or a handler on top of one, and the access that it is about to make. */
struct frame { int line, level, is_write, is_updating; const void *address; unsigned seen; };
struct object {
  int is_mutex, tokens, priority, depth, is_done, is_asleep;
  struct object *owner, *awaited;
  Message slots[SLOTS];
  struct frame frames[NESTING];
  void *(*function)(void *), *argument;
  sem_t baton;
  pthread_t thread;
  pthread_mutex_t mutex;
};

static struct object threads[THREADS];
static _Thread_local struct object *self = threads;
static _Thread_local unsigned long long state;
static int count = 1, steps, is_free, is_running, is_masked, level, sections, suspensions, grouping, odds;
static unsigned char is_enabled[64], priorities[64];
static unsigned versions[1 << 16];
static pthread_mutex_t notes = PTHREAD_MUTEX_INITIALIZER;

static unsigned draw(unsigned below) {
  unsigned long long x = state += 0x9e3779b97f4a7c15u;
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9u;
  return ((x ^ x >> 27) * 0x94d049bb133111ebu >> 33) % below;
}

static struct frame *top(void) { return &self->frames[self->depth]; }

static _Noreturn void end_run(void) {
  pthread_mutex_lock(&notes);
  _exit(0);
}

static int is_ready(struct object *thread) {
  struct object *awaited = thread->awaited;
  return !thread->is_done && !thread->is_asleep && (!awaited || awaited->tokens > 0 || awaited->is_done);
}

/* With what it inherits. A circle of waits has ended the run before. */
static int urgency(struct object *thread) {
  int most = thread->priority;
  for (struct object *other = threads; other < threads + count; other++)
    if (other->awaited && other->awaited->is_mutex && other->awaited->owner == thread && urgency(other) > most) most = urgency(other);
  return run_kind == POSIX ? 0 : most;
}

static void pass_baton(void) {
  struct object *next = 0, *own = self;
  for (int tries = 0; !next; tries++) {
    if (tries > 50) end_run();
    int ties = 0;
    for (struct object *other = threads; other < threads + count; other++) {
      if (draw(4) == 0) other->is_asleep = 0;
      if (!is_ready(other)) continue;
      if (!next || urgency(other) > urgency(next)) next = other, ties = 1;
      else if (urgency(other) == urgency(next) && draw(++ties) == 0) next = other;
    }
  }
  if (next == own) return;
  sem_post(&next->baton);
  if (own->is_done) pthread_exit(0);
  sem_wait(&own->baton);
}

static int may_start(int irq) {
  int shift = grouping + 1, own = priorities[irq] >> shift;
  if (is_masked || self->depth + 1 == NESTING) return 0;
  if (run_kind == AVR) return 1;
  return is_enabled[irq] && (!level || own < level >> shift) && (!self->depth || own < top()->level >> shift);
}

static void preempt(void) {
  if (__atomic_add_fetch(&steps, 1, __ATOMIC_RELAXED) > STEPS) end_run();
  if (draw(odds)) return;
  if (is_free) return (void)sched_yield();
  for (int index = 0; run_handlers[index].function; index++) {
    int irq = run_handlers[index].irq;
    if (draw(2 + 3 * self->depth) || !may_start(irq)) continue;
    self->frames[++self->depth] = (struct frame){.level = priorities[irq]};
    is_masked = run_kind == AVR;
    run_handlers[index].function();
    if (run_kind == AVR) is_masked = 0;
    self->depth--;
  }
  if (is_running && !self->depth && !is_masked && !level && !suspensions) pass_baton();
}

static void touch(const void *address, int is_write) {
  struct frame *own = top();
  own->address = address, own->is_write = is_write;
  preempt();
  own->address = 0;
  if (is_free) return;
  for (struct object *other = threads; other < threads + count; other++)
    for (struct frame *frame = other->frames; frame <= other->frames + other->depth; frame++)
      if (frame->address == address && (is_write || frame->is_write)) lines[frame->line].is_raced = 1;
  if ((char *)address < __data_start || (char *)address >= _end) return;
  unsigned *version = &versions[((char *)address - __data_start) / 4 % (1 << 16)];
  if (!is_write) return (void)(own->seen = *version);
  lines[own->line].is_lost |= own->is_updating && own->seen != *version;
  own->is_updating = 0, ++*version;
}

void __sanitizer_cov_load4(const void *address) { touch(address, 0); }
void __sanitizer_cov_store4(const void *address) { touch(address, 1); }
void __sanitizer_cov_load1(const void *address) { touch(address, 0); }
void __sanitizer_cov_store1(const void *address) { touch(address, 1); }
void __sanitizer_cov_load8(const void *address) { (void)address; }
void __sanitizer_cov_store8(const void *address) { (void)address; }

/* The next write is made from the last read. */
void updating(void) { top()->is_updating = 1; }
void run_at(int line) { top()->line = line, preempt(); }
_Bool run_past(int line, _Bool result) { return top()->line = line, result; }

long long wave_long(long long lo, long long hi, unsigned long long signs) {
  (void)signs;
  return draw(2) ? lo + draw(hi - lo + 1) : draw(2) ? lo : hi;
}

void run_show_signed(int line, long long value) {
  pthread_mutex_lock(&notes);
  if (!lines[line].has_number || value < lines[line].least) lines[line].least = value;
  if (!lines[line].has_number || value > lines[line].most) lines[line].most = value;
  lines[line].has_number = 1;
  pthread_mutex_unlock(&notes);
}

struct object *run_new(int is_mutex, int tokens) {
  struct object *object = calloc(1, sizeof *object);
  object->is_mutex = is_mutex, object->tokens = tokens;
  pthread_mutex_init(&object->mutex, 0), sem_init(&object->baton, 0, tokens);
  return object;
}

int *new_int(void) { return malloc(sizeof(int)); }

/* Says whether the object has a token now, or the thread has ended. */
static int await(struct object *object, int patience) {
  while (object->tokens == 0 && !object->is_done) {
    if (patience == NO_WAIT || !is_running) return 0;
    if (patience == SOME_TICKS) return self->is_asleep = 1, pass_baton(), object->tokens > 0;
    self->awaited = object;
    for (struct object *next = object; next && next->is_mutex && next->owner; next = next->owner->awaited)
      if (next->owner == self) lines[top()->line].is_stuck = 1, end_run();
    pass_baton();
    self->awaited = 0;
  }
  return 1;
}

int run_take(struct object *lock, int patience) {
  if (is_free && lock->is_mutex) return !(patience == FOREVER ? pthread_mutex_lock : pthread_mutex_trylock)(&lock->mutex);
  if (is_free) return !(patience == FOREVER ? sem_wait : sem_trywait)(&lock->baton);
  if (!await(lock, patience)) return 0;
  return lock->tokens--, lock->owner = self, 1;
}

/* A kernel switches at once to a more urgent task that has become ready. */
static void reschedule(void) {
  if (is_running && !is_free && !self->depth && !is_masked && !level && !suspensions) pass_baton();
}

void run_give(struct object *lock) {
  if (is_free) return (void)(lock->is_mutex ? pthread_mutex_unlock(&lock->mutex) : sem_post(&lock->baton));
  lock->tokens++, lock->owner = 0;
  reschedule();
}

void run_wait(struct object *lock) { run_give(lock), preempt(), run_take(lock, FOREVER); }

void run_send(struct object *queue, const Message *message) {
  if (queue->tokens < SLOTS) queue->slots[queue->tokens++] = *message;
  reschedule();
}

int run_receive(struct object *queue, Message *message, int patience) {
  if (!await(queue, patience)) return 0;
  *message = queue->slots[0];
  for (int index = 1; index < SLOTS; index++) queue->slots[index - 1] = queue->slots[index];
  return queue->tokens--, 1;
}

static void *body(void *thread) {
  self = thread, state = self->frames[0].seen;
  if (!is_free) sem_wait(&self->baton);
  self->function(self->argument);
  self->is_done = 1;
  if (!is_free) pass_baton();
  return 0;
}

void run_spawn(struct object **handle, void *(*function)(void *), void *argument, int priority) {
  int index = __atomic_fetch_add(&count, 1, __ATOMIC_SEQ_CST);
  if (index >= THREADS) end_run();
  struct object *thread = *handle = &threads[index];
  thread->function = function, thread->argument = argument, thread->priority = priority, thread->frames[0].seen = draw(1 << 30);
  sem_init(&thread->baton, 0, 0);
  if (pthread_create(&thread->thread, 0, body, thread)) _exit(1);
  reschedule();
}

void run_join(struct object *thread) { is_free ? (void)pthread_join(thread->thread, 0) : (void)await(thread, FOREVER); }
void run_delay(void) { if (is_running && !is_free) self->is_asleep = 1, pass_baton(); }
void run_start(void) { is_running = self->is_done = 1, is_masked = level = 0, pass_baton(); }
void run_set_priority(int priority) { self->priority = priority, reschedule(); }
void run_critical(int step) { sections += step, level = sections ? KERNEL_LEVEL : 0, reschedule(); }
void run_lock_scheduler(int step) { suspensions += step, reschedule(); }
void run_mask(int is_set) { is_masked = is_set, reschedule(); }
void run_level(int new) { level = new, reschedule(); }
void run_raise(int new) { if (new && (!level || new < level)) level = new; }
int run_get_level(void) { return level; }
void run_enable(int irq, int is_on) { is_enabled[irq] = is_on; }
void run_priority(int irq, int priority) { priorities[irq] = priority; }
void run_grouping(int bits) { grouping = bits; }

int main(int words, char **arguments) {
  lines = mmap(0, LINES * sizeof *lines, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (words != 2 || lines == MAP_FAILED) return fputs("cannot start\n", stderr), 1;
  for (int run = 0, status; run < atoi(arguments[1]); run++) {
    pid_t child = fork();
    if (child == 0) {
      state = run, odds = 2 << run % 5, is_running = run_kind == POSIX, is_free = is_running && run % 4 == 3;
      /* Free threads may wait for ever. */
      if (is_free) setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 50000}}, 0);
      sem_init(&self->baton, 0, 0);
      run_main();
      end_run();
    }
    if (child < 0 || waitpid(child, &status, 0) < 0 || (status && WTERMSIG(status) != SIGALRM))
      return fprintf(stderr, "run %d broke\n", run), 1;
  }
  for (int line = 0; line < LINES; line++) {
    if (lines[line].is_raced) printf("raced %d\n", line);
    if (lines[line].is_lost) printf("error %d lost-update\n", line);
    if (lines[line].is_stuck) printf("error %d deadlock\n", line);
    if (lines[line].has_number) printf("ints %d %lld %lld\n", line, lines[line].least, lines[line].most);
  }
}
