// Atomics and volatile scalars of one instruction do not race, and neither do different members.
// flags: --target thumbv7m-none-eabi --set environment.interrupts=[{handler="on_edge"}]
// native: no
#include "harness.h"
#include <stdatomic.h>
#include <string.h>

static atomic_uint edges;
static unsigned by_builtin, result;
static volatile unsigned char flag;
static volatile unsigned long long wide;
static volatile struct { unsigned ours : 1, theirs : 1; } bits;
static struct { char text[8]; int ours; } shared;
unsigned read_sensor(void);

void on_edge(void) {
  edges++;
  __atomic_fetch_add(&by_builtin, 1, __ATOMIC_SEQ_CST);
  flag = result > 0;
  wide = 1;
  bits.theirs = 1;
  shared.text[3] = 0;
}

int main(void) {
  char copy[8];
  for (;;) {
    shared.ours = edges + atomic_load(&edges) + __atomic_load_n(&by_builtin, __ATOMIC_SEQ_CST) + flag + bits.theirs > 3;
    flag = 0;
    if (BUG == 1) shared.ours = wide > 0; // bug 1: data-race
    if (BUG == 2) bits.ours = 1; // bug 2: data-race
    if (BUG == 3) memcpy(copy, shared.text, 8); // bug 3: data-race
    if (BUG == 4) result = read_sensor(); // bug 4: data-race
  }
}
