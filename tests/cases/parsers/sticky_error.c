// A writer counts on past its end but sets a flag in its struct, so a clear flag says that the count fits.
#include "harness.h"
#include <stdint.h>
#include <string.h>

typedef struct { uint8_t *bytes; int room, count, failed; } Writer;

static void put(Writer *w, int byte) {
  if (w->count < w->room) w->bytes[w->count] = (uint8_t)byte;
  else if (BUG != 1 || w->count > w->room) w->failed = 1;
  w->count++;
}

static void put_word(Writer *w, int word) {
  put(w, word >> 8);
  put(w, word);
}

int main(void) {
  static uint8_t frame[128], sent[256];
  Writer writer = {frame, any_int(1, 128), 0, 0};
  put(&writer, 0x7e);
  for (int words = any_int(0, 100); words > 0; words--) put_word(&writer, any_int(0, 65535));
  if (writer.failed) return 1;
  check(writer.count <= writer.room); // bug 1: assertion; needs: statuses
  memcpy(sent, frame, writer.count);
  return 0;
}
