// An array of words that is the room for a struct keeps the pointers in it whole, also when a handler shares it.
// flags: --target thumbv7m-none-eabi --set environment.interrupts=[{handler="on_packet",enabled-by="start"}]
// native: no
#include "harness.h"

struct port { unsigned data[100]; int *_Atomic buffer; _Atomic int count; };
static struct { void *class_data; } device;
static int first = 4, second = BUG != 1;

static void *static_room(void) {
  static unsigned char room[sizeof(struct port)] __attribute__((aligned(4)));
  return room;
}

void on_packet(void) {
  struct port *port = device.class_data;
  port->buffer = &second;
  port->count = any_int(0, 1000);
}

void start(void) {}

int main(void) {
  device.class_data = static_room();
  struct port *port = device.class_data;
  port->buffer = &first;
  start();
  show(8 / *port->buffer); // range: 2 8 ; bug 1: division-by-zero
}
