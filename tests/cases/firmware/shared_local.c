// A handler reaches a local and an allocated block through pointers that it is given.
// flags: --set environment.interrupts=[{handler="on_byte"}] --set environment.critical-section={enter="lock",leave="unlock",nested=true}
// native: no
#include "harness.h"
#include <stdlib.h>

void lock(void);
void unlock(void);

struct port { int *bytes; int count; };
static struct port *active;

void on_byte(void) {
  if (!active) return;
  if (active->count < 4) // bug 1: dangling-pointer
    active->bytes[active->count++] = 1; // bug 2: out-of-bounds
}

static void receive(void) {
  struct port port = {calloc(BUG == 2 ? 3 : 4, sizeof(int)), 0};
  if (!port.bytes) return;
  lock();
  active = &port;
  unlock();
  lock();
  lock();
  unlock();
  show(port.count); // range: 0 4 within 0 4
  if (BUG != 1) active = 0;
  unlock();
}

int main(void) {
  receive();
  for (;;) {}
}
