// A section that starts at the end of another continues its object, in whatever order they are listed.
// flags: --target thumbv6m-none-eabi
// flags: --set environment.sections=[{start="bss_end",end="heap_end",size=32},{start="bss_start",end="bss_end",size=16,align=4}]
// native: no
#include "harness.h"
#include <stdint.h>

extern char bss_start[], bss_end[], heap_end[];

int main(void) {
  for (uint32_t *p = (uint32_t *)bss_start; p < (uint32_t *)bss_end; p++) *p = 0;
  check(bss_end - bss_start == 16 && heap_end - bss_end == 32);
  bss_end[BUG == 1 ? 32 : 31] = 1; // bug 1: out-of-bounds
  return 0;
}
