/* Positions that advance by a length which a guard has compared with what is left. */
#include <stdint.h>
#include <string.h>

#include "harness.h"

static uint8_t frame[900], value[256], escaped[201];

struct reader {
  const uint8_t *data;
  size_t size, position;
};

static int take(struct reader *reader, void *to, size_t length) {
  if (reader->size - reader->position + (BUG == 1) < length) return 0;
  memcpy(to, reader->data + reader->position, length); // bug 1: out-of-bounds; needs: linearization; needs: octagons
  reader->position += length;
  return 1;
}

static void by_what_is_left(const uint8_t *next, size_t left) {
  while (left >= 2) {
    size_t length = next[1];
    if (length + (BUG == 2 ? 1 : 2) > left) break;
    for (size_t i = 0; i < length; i++) value[i] = next[2 + i]; // bug 2: out-of-bounds
    next += length + 2;
    left -= length + 2;
  }
}

static void escape(size_t length) {
  uint8_t *out = escaped;
  for (size_t i = 0; i < length; i++) {
    if (frame[i] < 32) *out++ = 27;
    *out++ = frame[i];
  }
  *out = 0; // bug 3: out-of-bounds
}

int main(void) {
  for (size_t i = 0; i < sizeof frame; i++) frame[i] = any_int(0, 255);
  struct reader reader = {frame, any_int(0, 900), 0};
  uint8_t header[2];
  while (take(&reader, header, 2) && take(&reader, value, header[1])) {}
  by_what_is_left(frame, any_int(0, 900));
  escape(any_int(0, 100 + (BUG == 3)));
}
