// A divisor that is tested needs no partitions, which would hide what the blocks before the division do in one cycle.
// flags: --set environment.max-ticks=3600000
#include "harness.h"

static float speed, level, taps[4], ratio;
static double area;

int main(void) {
  for (;;) {
    float wanted = any_float(-30, 30), before = speed, gap = wanted - before;
    if (gap > 1.25f) speed = before + 1.25f;
    else if (gap < -1.25f) speed = before - 1.25f;
    else speed = wanted;
    area += 4e-7 * wanted;
    float in = (float)area, out = 0.05f * in - 0.05f * taps[1] + 1.09f * taps[2] - 0.66f * taps[3];
    taps[1] = taps[0], taps[0] = in, taps[3] = taps[2], taps[2] = out;
    level += 0.3f * (out - level);
    int is_moving = speed > (BUG == 1 ? -0.75f : 0.75f);
    ratio = is_moving ? level / speed : 0; // bug 1: division-by-zero
    show(speed); // range: -30 30 within -31 31
    check(level < 100);
    tick();
  }
}
