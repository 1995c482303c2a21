// The indexes of a ring wrap in a helper, when they equal its size. Many smaller constants are about.
// flags: --set iteration.call-budget=0 --effort quick
#include "harness.h"
#include <stdint.h>

#define SIZE 24
static int jobs[SIZE], mode;
static uint8_t head, next_head = 1, tail;

static uint8_t after(uint8_t index) {
  index++;
  if (index == SIZE + (BUG == 1)) index = 0;
  return index;
}

static void store(int *slot, int job) {
  *slot = job; // bug 1: out-of-bounds
}

static void put(int job) {
  store(jobs + head, job);
  if (job == 3 || job == 6 || job == 9 || job == 12 || job == 15 || job == 18) mode = job;
  head = next_head;
  next_head = after(head);
}

static void take(void) {
  if (head == tail) return;
  mode = *(jobs + tail);
  tail = after(tail);
}

int main(void) {
  while (any_int(0, 1000)) {
    if (any_int(0, 1)) put(any_int(0, 20));
    if (any_int(0, 1)) take();
  }
  show(head); // range: 0 23
  return 0;
}
