// What only a handler changes keeps its relations from one call to the next.
// flags: --target thumbv7em-none-eabi --set environment.interrupts=[{handler="on_sample"}] --set environment.inputs={sample=[-1.0,1.0]}
// native: no
#include "harness.h"

volatile float sample;
static float y1, y2, output;

void on_sample(void) {
  output = (BUG == 1 ? 1.8f : 1.5f) * y1 - 0.7f * y2 + sample; // bug 1: float-overflow
  y2 = y1;
  y1 = output;
}

int main(void) {
  for (;;) {
    __disable_irq();
    show(output); // range: -5 5 within -20 20
    __enable_irq();
  }
}
