// Gains from a table, and a tracker whose period jitters. The last row is stable alone, but not in turn with the first.
#include "harness.h"

static const float gains[3][2] = {{1.3f, -0.55f}, {1.1f, -0.5f}, {BUG == 1 ? -1.3f : 0.9f, -0.4f}};

int main(void) {
  float y1 = 0, y2 = 0, position = 0, speed = 0;
  for (;;) {
    int mode = any_int(0, 2);
    float y = 0.25f * any_float(-10, 10) + gains[mode][0] * y1 + gains[mode][1] * y2;
    y2 = y1;
    y1 = y;
    short sample = (short)(y * 200); // bug 1: conversion-overflow

    float predicted = position + any_float(0.05, BUG == 2 ? 9 : 0.2) * speed;
    float residual = any_float(-100, 100) - predicted;
    position = predicted + 0.5f * residual;
    speed += 0.8f * residual;
    short logged = (short)position; // bug 2: conversion-overflow
    (void)sample, (void)logged;
    tick();
  }
}
