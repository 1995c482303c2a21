/* What a choice is kept apart for may come after any number of statements that have nothing to do with it. */
#include "harness.h"

static const float counts[5] = {120, 900, 1700, 3400, 3950}, degrees[5] = {150, 65, 35, -15, -40};
static char seen[10];

static int find(const float *table, int size, float x) {
  int i = 0;
  while (i < size - 2 && x > table[i + 1]) i++;
  return i;
}

static float blend(int i, float x) {
  return degrees[i] + (degrees[i + 1] - degrees[i]) * (x - counts[i]) / (counts[i + 1] - counts[i]);
}

static float above(float x) {
  int found = 4;
  for (int i = 0; i < 4; i++)
    if (x < counts[i + 1]) {
      found = i;
      break;
    }
  if (x >= counts[4] + (BUG == 1)) return degrees[4];
  return degrees[found + 1]; // bug 1: out-of-bounds ; needs: partitioning
}

static int fetch(int *to) {
  if (any_int(0, 1)) {
    *to = 1000;
    return BUG == 2 ? 0 : -1;
  }
  *to = any_int(0, 9);
  return 0;
}

int main(void) {
  for (;;) {
    float x = any_float(120, 3950);
    int segment = find(counts, 5, x);
    show(blend(segment, x));         // range: -40 150 within -40.1 150.1
    show(above(any_float(0, 4095))); // range: -40 65
    int value, status = fetch(&value);
    if (status == 0) seen[value] = 1; // bug 2: out-of-bounds
    tick();
  }
}
