/* Receivers of frames that stop when a count equals a length. Only the mode says that the count is still below it. */
#include <stdint.h>
#include <string.h>

#include "harness.h"

static enum { SYNC, LENGTH, PAYLOAD, CHECKSUM } state;
static uint8_t payload[20], length, count;

static void by_switch(uint8_t byte) {
  switch (state) {
  case SYNC:
    if (byte == 0x7e) state = LENGTH;
    break;
  case LENGTH:
    if ((BUG != 1 && byte == 0) || byte > sizeof payload) {
      state = SYNC;
      break;
    }
    length = byte;
    count = 0;
    state = PAYLOAD;
    break;
  case PAYLOAD:
    payload[count++] = byte; // bug 1: out-of-bounds; needs: mode-differences
    if (count == length) state = CHECKSUM;
    break;
  case CHECKSUM:
    state = SYNC;
  }
}

struct link {
  int is_busy;
  unsigned at, size;
  uint8_t frame[66];
};

/* The length does not count the two bytes of the checksum. */
static void by_flag(struct link *link, uint8_t byte) {
  if (link->is_busy) {
    link->frame[link->at] = byte; // bug 2: out-of-bounds
    link->at += 1;
    if (link->at == link->size + 2) link->is_busy = 0;
  } else if (byte <= (BUG == 2 ? 65 : 64)) {
    link->at = 0;
    link->size = byte;
    link->is_busy = 1;
  }
}

static _Bool is_open;
static uint8_t body[16], wanted, got;

static void in_two_modes(uint8_t byte) {
  if (is_open) {
    body[got++] = byte; // bug 4: out-of-bounds
    if (wanted == got) is_open = 0;
  } else if (byte > 0 && byte <= 16) {
    wanted = byte;
    got = BUG == 4;
    is_open = 1;
  }
}

static int phase;
static char text[32], *cursor = text, *end = text;

static int by_pointer(int now, uint8_t byte) {
  int next = now;
  if (now == 0) {
    cursor = text;
    next = 1;
  } else if (now == 1) {
    end = text + 1 + byte % 32;
    next = 2;
  } else {
    *cursor++ = (char)byte; // bug 3: out-of-bounds
    if (cursor == end && (BUG != 3 || byte)) next = 0;
  }
  return next;
}

int main(void) {
  static struct link first, second;
  for (;;) {
    by_switch(any_int(0, 255));
    by_flag(&first, any_int(0, 255));
    if (any_int(0, 1)) by_flag(&second, any_int(0, 255));
    in_two_modes(any_int(0, 255));
    phase = by_pointer(phase, any_int(0, 255));
  }
}
