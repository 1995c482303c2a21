/* The entries of a table that are in use are told from those that are still zero. */
#include "harness.h"

struct task { void (*run)(void); int period; };

static struct task tasks[16];
static int count, ran;
static struct { int length; int *items[8]; } queue;
static int weights[100], first, second;

static void blink(void) { ran = 1; }
static void poll(void) { ran = 2; }

static void add(void (*run)(void), int period) {
  if (count < 16) tasks[count++] = (struct task){run, period};
}

static void push(int *item) {
  if (queue.length < 8) queue.items[queue.length++] = item;
}

int main(void) {
  int n = any_int(0, 100);
  for (int i = 0; i < n; i++) weights[i] = any_int(1, 9);
  if (BUG == 1) weights[any_int(0, 99)] = 0;
  for (int i = 0; i < n + (BUG == 2 && n < 100); i++) {
    show(900 / weights[i]); // range: 100 900; bug 1: division-by-zero; bug 2: division-by-zero
  }
  while (any_int(0, 1)) {
    if (any_int(0, 1)) add(blink, any_int(1, 50));
    if (any_int(0, 1)) add(BUG == 3 ? 0 : poll, 10);
    if (any_int(0, 1)) push(any_int(0, 1) ? &first : &second);
    if (BUG == 4 && queue.length < 8) queue.length++;
    for (int i = 0; i < count; i++) {
      if (1000 % tasks[i].period == 0) tasks[i].run(); // bug 3: invalid-call
    }
    if (queue.length > 0) *queue.items[--queue.length] = ran; // bug 4: null-dereference
  }
  return 0;
}
