// The linker script's symbols are addresses, or the ends of an object.
// flags: --target thumbv6m-none-eabi --set environment.symbols={_stack_size=0x400} --set environment.sections=[{start="_sbss",end="_ebss",size=64}]
// native: no
#include "harness.h"
#include <stdint.h>

extern uint32_t _sbss, _ebss;
extern char _stack_size[];
__attribute__((section(".noinit"))) static int boots;

int main(void) {
  for (uint32_t *p = &_sbss; BUG == 1 ? p <= &_ebss : p < &_ebss; p++) *p = 0; // bug 1: out-of-bounds
  check((uintptr_t)_stack_size == 1024 && &_ebss - &_sbss == 16);
  return BUG == 2 ? boots + 1 : 0; // bug 2: signed-overflow
}
