/* Blends whose weight is a quotient. */
#include <stdint.h>

#include "harness.h"

static void kalman(float measured) {
  static float estimate, variance = 1;
  variance += 0.01f;
  float gain = variance / (variance + (BUG == 1 ? -0.5f : 0.5f));
  estimate += gain * (measured - estimate);
  variance *= 1 - gain;
  int16_t logged = (int16_t)(estimate * 1000); // bug 1: conversion-overflow
  show(logged);                                // range: -9999 9999 within -10500 10500
}

static void running_mean(float sample) {
  static float mean;
  static int count;
  if (count < 1000) count++;
  mean += (sample - mean) / count;
  show(mean); // range: -5 5 within -5.5 5.5
}

static long rescale(long x, long from, long to) { return (x - from) * 255 / (to - from); }

int main(void) {
  static char seen[256];
  for (;;) {
    kalman(any_float(-10, 10));
    running_mean(any_float(-5, 5));
    int low = any_int(0, 1000), high = any_int(0, 1023), x = any_int(0, 1023);
    if (x < low) x = low;
    if (x > high && BUG != 2) x = high;
    if (low < high) seen[rescale(x, low, high)] = 1; // bug 2: out-of-bounds; needs: non-linear
    tick();
  }
}
