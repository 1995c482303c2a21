// A table in AVR's program memory, whose rows are read member by member or copied whole.
// flags: -mmcu=atmega328p --sysroot /usr/lib/avr
// native: no
#include "harness.h"
#include <avr/pgmspace.h>

typedef struct { uint8_t count; void (*run)(const int *); } Row;
static volatile int out;

static void stop(const int *args) { out = 0; }
static void move(const int *args) { out = args[1]; } // bug 1: uninitialized ; bug 2: uninitialized

static const Row first[] PROGMEM = {{0, stop}, {2, move}, {BUG == 1 ? 1 : 2, move}};
static const Row second[] PROGMEM = {{0, stop}, {2, move}, {BUG == 2 ? 1 : 2, move}};

static void by_members(uint8_t id) {
  int args[2];
  for (uint8_t i = 0; i < pgm_read_byte(&first[id].count); i++) args[i] = i;
  ((void (*)(const int *))pgm_read_word(&first[id].run))(args);
}

static void by_copy(uint8_t id) {
  Row row;
  int args[2];
  memcpy_P(&row, second + id, sizeof row);
  for (uint8_t i = 0; i < row.count; i++) args[i] = i;
  row.run(args);
}

int main(void) {
  for (;;) {
    by_members(any_int(0, 2));
    by_copy(any_int(0, 2));
  }
}
