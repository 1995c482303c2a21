/* `sextant check` cannot prove this assertion. With the domain of outside_domain.rs it can. */
#include <assert.h>

extern volatile unsigned char jumpers;

int main(void) {
  unsigned long long capacity = 4ull << (jumpers % 32);
  if (jumpers) capacity *= 1ull << (jumpers % 28);
  assert((capacity & (capacity - 1)) == 0);
  return 0;
}
