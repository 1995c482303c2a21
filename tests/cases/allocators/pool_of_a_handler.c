// A handler fills messages from a pool and queues them. Each node is used without a mask by the one that has taken it out.
// flags: --target thumbv7em-none-eabi --set environment.interrupts=[{handler="on_receive",enabled-by="start"}]
// flags: --set environment.software-volatiles=["head"]
// native: no
#include "harness.h"

typedef struct Message { struct Message *next; int length; unsigned char data[8]; } Message;

void start(void), *memcpy(void *, const void *, unsigned), send(const unsigned char *);
static Message pool[16], *spare, *volatile head, *tail;
static unsigned char copy[8];
static int queued;

static unsigned mask(void) {
  unsigned old;
  __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(old) : : "memory");
  return old;
}

static void restore(unsigned old) {
  __asm__ volatile("msr primask, %0" : : "r"(old) : "memory");
}

static Message *take(void) {
  unsigned old = mask();
  Message *message = spare;
  if (message) spare = message->next;
  restore(old);
  return message;
}

static void give(Message *message) {
  unsigned old = mask();
  message->next = spare;
  if (BUG == 1) {
    restore(old);
    mask();
  }
  spare = message;
  restore(old);
}

void on_receive(void) {
  Message *message = take();
  if (BUG != 2 && !message) return;
  check(message->length == 0); // bug 1: assertion ; bug 2: null-dereference ; needs: arenas
  if (BUG == 8) send(pool[0].data);
  if (any_int(0, 1)) return give(message);
  message->length = any_int(1, 8);
  message->data[0] = 1;
  message->next = 0;
  if (head) tail->next = message; else head = message;
  tail = message;
  queued++;
}

int main(void) {
  for (int i = 0; i < 16; i++) give(&pool[i]);
  start();
  for (;;) {
    if (BUG == 3) check(head == head); // bug 3: assertion
    if (!head) {
      unsigned old = mask();
      if (BUG == 4) check(queued == 0); // bug 4: assertion
      restore(old);
      continue;
    }
    Message *seen = BUG == 9 ? head : 0;
    if (seen) copy[0] = seen->data[0]; // bug 9: data-race
    unsigned old = mask();
    Message *message = head;
    head = message->next;
    queued--;
    restore(old);
    memcpy(copy, message->data, message->length);
    message->data[0] = 0; // bug 8: data-race
    message->length = 0;
    give(message);
    if (BUG == 5) message->data[0] = 0; // bug 5: data-race
    if (BUG == 6) check(message->length == 0); // bug 6: assertion
    if (BUG == 7) memcpy(message->data, copy, 2); // bug 7: data-race
  }
}
