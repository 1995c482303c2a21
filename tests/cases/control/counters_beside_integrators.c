/* Variables that grow together must each reach the clock's bound, and not hold each other back. */
// flags: --set environment.max-ticks=3600000
#include "harness.h"

static double drift, second;
static float ring[19];
static int cycles, confirmed, at;

int main(void) {
  for (;;) {
    float x = any_float(20, 30);
    cycles++;
    drift += 4e-7f * x;
    second += 2e-7f * (float)drift;
    confirmed = x > 3 ? confirmed + 1 : 0;
    ring[at] = confirmed > 16 ? x : 0;
    if (++at == 19) at = 0;
    show(drift);     // range: 0.00001 43 within 0 44
    show(confirmed); // range: 1 3600001 within 0 3600002
    show(second);    // range: 0.00001 15 within 0 32
    tick();
  }
}
