// A pointer of unknown origin races with what it may point to: a struct that unknown code can name, or what any task exposes.
// native: no
#include "harness.h"
#include <pthread.h>
#include <stdint.h>

struct port { int state; };
struct { int id; struct port port; } board;
static struct port private_port;
static int counter;
static _Atomic uintptr_t coded;
struct port *find_port(void);

static void *worker(void *unused) {
  int seen = private_port.state;
  if (BUG == 1) seen = board.port.state; // bug 1: data-race
  if (BUG == 2) board.port.state = 1; // bug 2: data-race
  if (BUG == 3) coded = (uintptr_t)&counter * 3, seen = counter; // bug 3: data-race
  return 0;
}

int main(void) {
  pthread_t id;
  pthread_create(&id, 0, worker, 0);
  struct port *port = find_port();
  if (port && BUG != 2) port->state = 1; // alarm: out-of-bounds
  if (port && BUG == 2) return port->state;
  if (BUG == 3) *(int *)(coded / 3) = 1;
}
