// ThreadX calls `tx_application_define`, has its objects in the memory of the program, and counts priorities down.
// flags: --target thumbv7em-none-eabi
// native: no
#include "harness.h"

typedef struct { long hidden[8]; } Block;
typedef unsigned long ULONG;
unsigned _txe_thread_create(Block *, char *, void (*)(ULONG), ULONG, void *, ULONG, unsigned, unsigned, ULONG, unsigned, unsigned);
unsigned _txe_queue_create(Block *, char *, unsigned, void *, ULONG, unsigned), _txe_queue_send(Block *, void *, ULONG);
unsigned _txe_queue_receive(Block *, void *, ULONG), _tx_thread_interrupt_control(unsigned);
void _tx_initialize_kernel_enter(void);

static Block threads[2], queue;
static ULONG storage[8], total;
static char slots[4];

static void producer(ULONG input) {
  for (;;) {
    ULONG message[2] = {input, any_int(0, 3)};
    _txe_queue_send(&queue, message, 0xffffffff);
    unsigned was = _tx_thread_interrupt_control(BUG != 2);
    total = 0; // bug 2: data-race
    _tx_thread_interrupt_control(was);
  }
}

static void consumer(ULONG unused) {
  for (ULONG message[2];;) {
    _txe_queue_receive(&queue, message, 0xffffffff);
    slots[message[0] + message[1]] = 1; // bug 1: out-of-bounds
    total++; // bug 3: data-race
  }
}

void tx_application_define(void *unused) {
  _txe_queue_create(&queue, "", 2, storage, sizeof storage, sizeof queue);
  _txe_thread_create(&threads[0], "", producer, BUG == 1, 0, 0, 8, 8, 0, 1, sizeof(Block));
  _txe_thread_create(&threads[1], "", consumer, 0, 0, 0, BUG == 3 ? 9 : 2, 2, 0, 1, sizeof(Block));
}

int main(void) { _tx_initialize_kernel_enter(); }
