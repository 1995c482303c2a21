// A register that keeps what was written is a variable, also for handlers. Flash gives one value until it is changed.
// flags: --target thumbv7m-none-eabi --set environment.mmio=[{start=0x40000000,size=0x100}] --set environment.kept-registers=[0x40000000,0x40000004,0x40000008] --set environment.stable-memory=[{start=0x8007c00,size=0x400,changed-by=[0x40000020]}] --set environment.interrupts=[{handler="on_timer"}]
// native: no
#include "harness.h"
#include <stdint.h>

typedef struct { volatile uint32_t prescaler, reload, address, counter; } Timer;
#define TIMER ((Timer *)0x40000000u)
#define ERASE (*(volatile uint32_t *)0x40000020u)
#define SETTINGS ((volatile uint8_t *)0x08007c00u)
void vendor_setup(void);
static uint8_t curve[8], samples[4];

void on_timer(void) { TIMER->reload = BUG == 1 ? 0 : 500; }

static int setting(int index) {
  if (SETTINGS[index] >= sizeof curve) return 0;
  if (BUG == 6) ERASE = 1;
  if (BUG == 7) SETTINGS[0x3ff] = 0;
  return curve[SETTINGS[index]]; // bug 6: out-of-bounds ; bug 7: out-of-bounds
}

int main(void) {
  if (BUG == 2) return 8 / TIMER->prescaler; // bug 2: division-by-zero
  TIMER->prescaler = 8;
  TIMER->reload = 1000;
  TIMER->counter = 1;
  if (BUG == 3) vendor_setup();
  if (BUG == 4) ((volatile uint32_t *)TIMER)[any_int(0, 3)] = 0;
  if (BUG == 8) TIMER->address = (uint32_t)samples;
  show(TIMER->counter); // range: 0 4294967295
  int rate = 72000 / TIMER->prescaler; // bug 3: division-by-zero ; bug 4: division-by-zero
  rate /= TIMER->reload; // bug 1: division-by-zero
  if (BUG == 5 && SETTINGS[0] < 8) return curve[SETTINGS[1]]; // bug 5: out-of-bounds
  return rate + setting(3) + setting(any_int(4, 99)) + curve[samples[0]]; // bug 8: out-of-bounds
}
