/* Compiled code keeps the meaning of every statement, and leaves each error to the iterator. */
// flags: --set iteration.compile-after=0
#include "harness.h"

struct pair { int first, second; };
static int squares[40];
static int *kept;

static struct pair swapped(struct pair pair) { return (struct pair){pair.second, pair.first}; }
static int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }
static int twice(int x) { return 2 * x; }

static int classify(int x) {
  int sum = 0;
again:
  switch (x % 4) {
    case 0: sum += 1; /* falls through */
    case 1: sum += 10; break;
    default: x--; goto again;
  }
  return sum;
}

static int last(int n) {
  int *pointer = &n;
  for (int i = 0; i < n; i++) {
    int local = i;
    if (BUG == 1) pointer = &local;
    if (BUG == 2) kept = &local;
  }
  return *pointer; // bug 1: dangling-pointer
}

static int stale(int n) {
  int sum = 0;
  for (int i = 0; i < n; i++) {
    int value;
    if (BUG != 3 || i != 25) value = i;
    sum += value; // bug 3: uninitialized
  }
  return sum;
}

int main(void) {
  int (*function)(int) = twice, sum = 0, product = 1;
  struct pair pair = {1, 2};
  for (int i = 0; i < (BUG == 4 ? 41 : 40); i++) squares[i] = i * i; // bug 4: out-of-bounds
  for (int i = 0; i < 31; i++) {
    pair = swapped(pair);
    sum += function(squares[i]) + classify(i);
    if (BUG == 5 || i < 30) product *= 2; // bug 5: signed-overflow
  }
  show(sum);           // range: 19228 19228
  show(pair.first);    // range: 2 2
  show(fibonacci(15)); // range: 610 610
  show(stale(30));     // range: 435 435
  kept = &sum;
  sum = last(20);
  return *kept; // bug 2: dangling-pointer
}
