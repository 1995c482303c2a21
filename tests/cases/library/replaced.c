// flags: -c replaced.toml
#include "harness.h"
#include <stdlib.h>

int adc_read(int channel);
int uart_receive(unsigned char *buffer, int size);
void dma_fill(unsigned short *samples, unsigned count, const char *tag);
char *scratch(void);
void halt(void);
int errors;

// The bodies of these two are replaced.
static int temperature(void) { return *(volatile int *)0x40000000; }
void calibrate(void) { errors = *(volatile int *)0x40000004; }

int main(void) {
  show(adc_read(any_int(0, 7 + (BUG == 1)))); // range: 0 4095; bug 1: invalid-call possible
  unsigned char frame[32];
  int size = any_int(1, 32 + (BUG == 2)), count = uart_receive(frame, size); // bug 2: out-of-bounds
  check(count <= size);
  if (count > 0 || BUG == 3) show(frame[count - 1]); // range: 0 255; bug 3: out-of-bounds
  unsigned short samples[100];
  dma_fill(samples, 100, NULL);
  show(samples[99]); // range: 0 1023
  show(temperature() + rand()); // range: -36 129
  calibrate();
  if (BUG == 4) check(errors == 0); // bug 4: assertion
  char *bytes = scratch();
  if (!bytes) halt();
  return bytes[15 + (BUG == 5)]; // bug 5: out-of-bounds
}
