// A row's tag says what its pointer points to, until the tag, the pointer or the index changes.
#include "harness.h"

typedef struct { unsigned char kind; void *item; } Slot;
enum { EMPTY, DIVISOR, ZERO };
static Slot slots[100];
static int divisor = 4, zero;

static void relabel(int id) { slots[id].kind = ZERO, slots[id].item = &zero; }

static int use(int id, int other) {
  if (slots[id].kind != DIVISOR) return 0;
  if (BUG == 1) id = other;
  if (BUG == 2) relabel(other);
  if (BUG == 3) slots[other] = (Slot){ZERO, &zero};
  int *item = slots[id].item;
  return item ? 8 / *item : 0; // bug 1: division-by-zero ; bug 2: division-by-zero ; bug 3: division-by-zero ; bug 4: division-by-zero ; bug 5: division-by-zero ; bug 6: division-by-zero
}

int main(void) {
  for (;;) {
    int id = any_int(0, 99), *item;
    switch (any_int(0, 3)) {
    case 0: slots[id] = (Slot){DIVISOR, &divisor}; break;
    case 1: relabel(id); break;
    case 2:
      if (BUG == 4) slots[id].kind = DIVISOR;
      if (BUG == 5) slots[id].item = &zero;
#if BUG == 6
      unsigned char *kind = &slots[id].kind;
      *kind = DIVISOR;
#endif
      break;
    default: use(id, any_int(0, 99));
    }
    switch (slots[id].kind) {
    case ZERO: item = slots[id].item, check(!item || *item == 0);
    }
    tick();
  }
}
