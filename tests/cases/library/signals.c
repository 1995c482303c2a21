// A handler may run at any time once it is installed.
#include "harness.h"
#include <signal.h>

static volatile sig_atomic_t stop, seen[65];
static int divisor, shared;

static void on_signal(int number) {
  seen[number] = stop = 1;
  if (BUG == 1) stop = 1 / divisor; // bug 1: division-by-zero
  if (BUG == 2) shared++;
}

static void other(int number) { stop = number; }

int main(void) {
  void (*earlier)(int) = signal(SIGINT, on_signal), (*chosen)(int) = other;
  if (earlier == SIG_ERR) return 1;
  signal(SIGTERM, BUG == 3 ? chosen : SIG_IGN); // bug 3: unsupported
  while (!stop) shared = 1; // bug 2: data-race
  raise(SIGINT);
  signal(SIGINT, earlier);
  return 0;
}
