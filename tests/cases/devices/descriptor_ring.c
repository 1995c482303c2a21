// A ring of descriptors, one that is copied in later, one in flash, and one that the device only reads.
// flags: --target thumbv7em-none-eabi --set environment.mmio=[{start=0x40029000,size=0x400}] --set environment.device-reads=["listed"] --set environment.interrupts=[{handler="refill"}] --set checks.data-race=false
// native: no
#include "harness.h"
#include <stdint.h>

typedef struct { volatile uint32_t status; uint32_t buffer, next; } Descriptor;
#define CHANNEL(n) (((volatile uint32_t *)0x40029000u)[n])

static uint8_t far[4], copied[4], constant[4], early[4], late[4], refilled[4], private[4], steps[2];
static Descriptor ring[3], listed[1], spare;
static const Descriptor in_flash = {0, (uint32_t)constant, 0};

void refill(void) {
  if (BUG == 6) spare.buffer = (uint32_t)refilled;
}

int main(void) {
  Descriptor unused = {0, (uint32_t)private, 0};
  for (int i = 0; i < 3; i++) ring[i].next = (uint32_t)&ring[(i + 1) % 3];
  if (BUG == 1) ring[2].buffer = (uint32_t)far;
  if (BUG == 4) listed[0].buffer = (uint32_t)early;
  CHANNEL(0) = (uint32_t)ring;
  CHANNEL(1) = (uint32_t)listed;
  CHANNEL(2) = (uint32_t)&spare;
  if (BUG == 2) ring[1] = (Descriptor){0, (uint32_t)copied, 0};
  if (BUG == 3) CHANNEL(3) = (uint32_t)&in_flash;
  listed[0].next = (uint32_t)listed;
  if (BUG == 5) listed[0].buffer = (uint32_t)late;
  steps[far[0]]++; // bug 1: out-of-bounds
  steps[copied[0]]++; // bug 2: out-of-bounds
  steps[constant[0]]++; // bug 3: out-of-bounds
  steps[early[0]]++; // bug 4: out-of-bounds
  steps[late[0]]++; // bug 5: out-of-bounds
  steps[refilled[0]]++; // bug 6: out-of-bounds
  return steps[private[0]] + (((Descriptor *)listed[0].next)->buffer > unused.status);
}
