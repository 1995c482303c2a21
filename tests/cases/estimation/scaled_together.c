// Outputs that are scaled by the greatest of them, or limited to what is left of a circle, keep to the limit.
#include "harness.h"
#include <math.h>
#include <stdlib.h>

int main(void) {
  for (;;) {
    float motor[4], top = 0;
    for (int i = 0; i < 4; i++) {
      motor[i] = any_float(-300, 300);
      if (fabsf(motor[i]) > top && (BUG != 1 || any_int(0, 1))) top = fabsf(motor[i]);
    }
    for (int i = 0; i < 4 && top > 100; i++) motor[i] = motor[i] * 100 / top;
    show(motor[0]); // range: -100 100 within -101 101
    signed char last = (signed char)motor[3]; // bug 1: conversion-overflow

    float most = any_float(1, 12), direct = any_float(-20, 20);
    if (direct > most) direct = most;
    if (direct < -most) direct = BUG == 2 ? -1.01f * most : -most;
    show(sqrtf(most * most - direct * direct)); // bug 2: float-invalid

    float u = any_float(-5, 5), v = any_float(-5, 5);
    if (fabsf(u) > 0.1f || fabsf(v) > (BUG == 3 ? 0 : 0.1f)) show(1 / (u * u + v * v)); // bug 3: division-by-zero
    (void)last;
    tick();
  }
}
