// Generated code: inputs change between ticks and only then, and each function runs at its own rate.
// flags: --set steps={init="model_initialize",periodic=[{function="fast"},{function="slow",period=5,offset=4}]}
// flags: --set environment.inputs={model_U.speed=[-50,50],gain=[1,2]}
// native: no
#include "harness.h"

struct { int speed; } model_U;
int gain;
static int history[BUG == 1 ? 4 : 5], count = -1;

void model_initialize(void) { count = 0; }

void fast(void) {
  history[count++] = model_U.speed > 0 ? 100 / model_U.speed : 0; // bug 1: out-of-bounds
  if (BUG == 2) show(1 / model_U.speed); // bug 2: division-by-zero
}

void slow(void) {
  show(history[count - 1] * gain); // range: 0 200 within 0 200
  count = 0;
}
