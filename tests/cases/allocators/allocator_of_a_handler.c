// A first-fit allocator that masks for itself. A handler allocates packets, and the main program frees them.
// flags: --set environment.interrupts=[{handler="on_packet",enabled-by="start"}]
// flags: --set environment.critical-section={enter="enter",leave="leave",nested=true}
// native: no
#include <stddef.h>
#include <string.h>

#include "harness.h"

typedef struct Chunk { struct Chunk *next; size_t units; } Chunk;

void start(void), enter(void), leave(void);
static Chunk arena[64], *spare;
static unsigned char *packet;
static int length;

static void *get(size_t size) {
  size_t units = (size + sizeof(Chunk) - 1) / sizeof(Chunk) + 1;
  Chunk *chunk = NULL;
  enter();
  for (Chunk **link = &spare; (chunk = *link); link = &chunk->next) {
    if (chunk->units < units) continue;
    if (chunk->units == units) {
      *link = chunk->next;
    } else {
      chunk->units -= units;
      chunk += chunk->units;
      chunk->units = units;
    }
    break;
  }
  leave();
  return chunk ? chunk + 1 : NULL;
}

static void put(void *address) {
  Chunk *chunk = (Chunk *)address - 1;
  if (BUG != 1) enter();
  chunk->next = spare; // bug 1: data-race
  spare = chunk;
  if (BUG != 1) leave();
}

void on_packet(void) {
  if (!packet && (packet = get(length = any_int(1, 100)))) memset(packet, 1, length);
}

int main(void) {
  *(spare = arena) = (Chunk){NULL, 64};
  start();
  for (;;) {
    enter();
    unsigned char *own = packet;
    int size = length;
    packet = NULL;
    leave();
    if (!own) continue;
    own[size - 1] = 0; // needs: arenas
    put(own);
    if (BUG == 2) own[0] = 0; // bug 2: data-race
  }
}
