// A queue carries what its senders put in it, with the relations between the fields of a message.
// flags: --target thumbv7em-none-eabi --set environment.interrupts=[{handler="on_frame",enabled-by="listen"}]
// native: no
#include "harness.h"
#include "kernel.h"
#include <string.h>

typedef struct { uint8_t offset, length, bytes[8]; } Write;

static Queue writes;
static uint8_t settings[32];
void listen(void) {}

void on_frame(void) {
  Write write = {any_int(0, 255), any_int(0, 8), {0}};
  if (write.offset + write.length <= (BUG == 1 ? 33 : 32)) xQueueGenericSendFromISR(writes, &write, 0, 0);
}

static void keeper(void *unused) {
  listen();
  for (;;) {
    Write write;
    if (!xQueueReceive(writes, &write, 100) && BUG != 2) continue;
    uint8_t length = write.length; /* a copy of a character is no use of it */
    memcpy(settings + write.offset, write.bytes, length); // bug 1: out-of-bounds ; bug 2: uninitialized
  }
}

int main(void) {
  writes = xQueueGenericCreate(4, sizeof(Write), 0);
  if (writes && spawn(keeper, 0, 1) == 1) vTaskStartScheduler();
  return 0;
}
