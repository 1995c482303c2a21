// A signal that is still one exact number is not taken for the limit that it is compared with. The delay line would
// keep it for ever.
// flags: --set iteration.components-from=1
#include "harness.h"

static float late, line[48];
static unsigned next;

static float limited(float x, float low, float high) { return x < low ? low : x > high ? high : x; }

static void delay(float demand) {
  late = line[next];
  line[next] = limited(demand, -2.0f, 2.0f);
  next = (next + 1) % 48;
  check(late <= 2.0f);
}

int main(void) {
  for (;;) {
    delay(40.0f);
    tick();
  }
}
