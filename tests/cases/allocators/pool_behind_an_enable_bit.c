// The main program clears the enable bit of a handler's peripheral while it changes the lists of their pool.
// flags: --target thumbv7em-none-eabi --set environment.mmio=[{start=0x40000000,size=16}]
// flags: --set environment.interrupts=[{handler="on_sample",enable-bits={address=0x4000000c,mask=1}}]
// native: no
#include "harness.h"

typedef struct Sample { struct Sample *next; int value; } Sample;

static Sample pool[8], *spare, *full;
static int count;

static void enable(unsigned bit) {
  __asm__ volatile("" ::: "memory");
  *(volatile unsigned *)0x4000000c = bit;
  __asm__ volatile("" ::: "memory");
}

void on_sample(void) {
  Sample *sample = spare;
  if (!sample) return;
  spare = sample->next;
  *sample = (Sample){full, 3};
  full = sample;
  count++;
}

static void give(Sample *sample) {
  sample->next = spare;
  spare = sample;
}

int main(void) {
  for (int i = 0; i < 8; i++) give(&pool[i]);
  for (;;) {
    if (BUG == 1) give(&pool[0]); // bug 1 anywhere: assertion
    Sample *sample = count ? full : 0;
    if (sample) {
      full = sample->next;
      count--;
    }
    enable(1);
    if (sample) check(sample->value == 3); // needs: arenas
    enable(0);
    if (sample) give(sample);
  }
}
