// Zephyr declares threads, queues and timers in static variables, and gives time-outs in structs.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"

typedef struct { long long ticks; } k_timeout_t;
struct k_mutex { int hidden; };
struct k_msgq { unsigned msg_size; };
struct k_timer { void (*expiry_fn)(struct k_timer *); };
struct k_work { int flags; void (*handler)(struct k_work *); };
struct k_work_delayable { struct k_work work; };
struct _static_thread_data { void (*init_entry)(void *, void *, void *); void *init_p1, *init_p2, *init_p3; int init_prio; };
int k_mutex_lock(struct k_mutex *, k_timeout_t), k_mutex_unlock(struct k_mutex *);
int k_msgq_put(struct k_msgq *, const void *, k_timeout_t), k_msgq_get(struct k_msgq *, void *, k_timeout_t);
#define K_FOREVER ((k_timeout_t){-1})

static struct k_mutex lock;
static struct k_msgq samples = {sizeof(int)};
static int latest, scale = 100;

static void expired(struct k_timer *timer) {
  int sample = any_int(BUG == 1 ? 0 : 1, 10);
  k_msgq_put(&samples, &sample, (k_timeout_t){0});
}

static void filter(void *unused, void *factor, void *spare) {
  for (int sample; !k_msgq_get(&samples, &sample, K_FOREVER);) {
    k_mutex_lock(&lock, K_FOREVER);
    latest = *(int *)factor / sample; // bug 1: division-by-zero
    k_mutex_unlock(&lock);
  }
}

static void deferred(struct k_work *work) { check(BUG != 3); } // bug 3: assertion

struct k_work_delayable later = {{0, deferred}};
struct k_timer timer = {expired};
static struct _static_thread_data filter_data = {filter, 0, &scale, 0, 5};

int main(void) {
  k_mutex_lock(&lock, BUG == 2 ? (k_timeout_t){10} : K_FOREVER);
  show(latest); // range: 0 100 ; bug 2: data-race
  k_mutex_unlock(&lock);
}
