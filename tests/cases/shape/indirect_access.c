// Pointers to a summary that are copied without being loaded, or hidden in integers.
// flags: --enable shape --set checks.memory-leak=true --target thumbv7em-none-eabi
// native: no
#include "harness.h"
#include <stdlib.h>
#include <stdint.h>
#include <string.h>

typedef struct Node { struct Node *next; int key; } Node;
typedef struct { Node *head; } List;
static List one, other;
static Node *table[40];

static void pop(List *list) {
  Node *n = list->head;
  list->head = n->next; // bug 1: dangling-pointer; bug 2: null-dereference
  free(n);
}

int main(void) {
  int length = any_int(0, 9);
  __sextant_assume_shape("list", &one.head, length);
  other = one;
  check((other.head == NULL) == (length == 0));
  if (one.head) pop(&one);
  if (BUG == 1 && other.head) pop(&other);
  __sextant_assume_shape("list", &other.head);
  List third;
  memcpy(&third, &other, sizeof third);
  if (third.head || BUG == 2) pop(&third);
  other = third;
  if (BUG == 3) {
    __sextant_assume_shape("list", &third.head);
    memcpy(&table[any_int(0, 39)], &third, sizeof third); // bug 3: memory-leak
    third.head->key = 0; // bug 3: null-dereference
  }
  if (BUG == 4 && one.head) one.head = (Node *)((uintptr_t)one.head * 3); // bug 4: memory-leak
  if (BUG == 5 && one.head) one.head->next = other.head; // bug 5: memory-leak
  if (length > 2 && BUG == 6) one.head->next->next = one.head;
  __sextant_assert_shape("list", one.head); // bug 6: assertion
  return 0;
}
