// GCC's builtins, its atomics, and those of the standard.
#include "harness.h"
#include <stdatomic.h>
#include <tgmath.h>

int main(void) {
  unsigned word = (unsigned)any_int(BUG == 1 ? 0 : 1, 255), sum;
  show(__builtin_popcount(word)); // range: 1 8
  show(__builtin_ctz(word)); // range: 0 7; bug 1: invalid-call
  check(__builtin_bswap16(0x1234) == 0x3412 && !__builtin_add_overflow(word, 1u, &sum) && sum > 1);
  if (word > 255 - (BUG == 2)) __builtin_unreachable(); // bug 2: assertion
  char bytes[4];
  __builtin_memset(bytes, 0, 4 + (BUG == 3)); // bug 3: out-of-bounds certain

  atomic_int counter = 1;
  atomic_flag flag = ATOMIC_FLAG_INIT;
  int expected = 3, plain = 5;
  check(atomic_fetch_add(&counter, 2) == 1 && atomic_compare_exchange_strong(&counter, &expected, 0));
  check(!atomic_flag_test_and_set(&flag) && __sync_fetch_and_or(&plain, 2) == 5);
  check(__atomic_load_n(&plain, __ATOMIC_ACQUIRE) == 7 && sqrt(4.0f) == 2.0f);
  atomic_thread_fence(memory_order_seq_cst);
  if (BUG == 4) return 1 / atomic_load(&counter); // bug 4: division-by-zero certain
  return atomic_is_lock_free(&counter);
}
