// Each stage reads what the one before has left in the buffer, and never what a longer block has left beyond it.
#include "harness.h"

enum { MOST = 1000 };
static const float gains[2][3] = {{0.25f, 1.05f, -0.3f}, {0.3f, 1.32f, -0.63f}};
static float memory[2][2], samples[MOST];

static void run(const float *k, float *state, int count) {
  float older = state[1], old = state[0];
  int i = 0;
  do {
    float y = k[0] * samples[BUG == 1 ? MOST - 1 - i : i] + k[1] * old + k[2] * older;
    samples[i] = y;
    older = old;
    old = y;
  } while (++i < count);
  state[0] = old;
  state[1] = older;
}

int main(void) {
  for (;;) {
    int count = any_int(1, MOST);
    for (int i = 0; i < count; i++) samples[i] = any_float(-1, 1);
    for (int stage = 0; stage < 2; stage++) run(gains[stage], memory[stage], count);
    short last = (short)(samples[count - 1] * 8192); // bug 1: conversion-overflow
    (void)last;
    tick();
  }
}
