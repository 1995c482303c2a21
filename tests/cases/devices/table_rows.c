// The parts of a row stay together however the row is reached: by index, by a search, in a copy or by accessors.
// native: memory
#include "harness.h"
#include <string.h>

typedef int Run(const int *);
typedef struct { int code, count; Run *run; } Row;

static int none(const int *args) { return 0; }
static int one(const int *args) { return args[0]; }
static int three(const int *args) { return args[2]; } // bug 1 anywhere: uninitialized ; bug 2 anywhere: uninitialized

#define ROWS(n) {n, 3, three}, {n + 1, 0, none}, {n + 2, 1, one}
#define MANY(n) ROWS(n), ROWS(n + 3), ROWS(n + 6), ROWS(n + 9), ROWS(n + 12), ROWS(n + 15), ROWS(n + 18)
static const Row rows[] = {MANY(0), MANY(30), MANY(60), {99, BUG == 1 ? 2 : 3, three}};
enum { COUNT = sizeof rows / sizeof *rows };
static const int counts[] = {0, BUG == 2 ? 1 : 3, 1};
static Run *const runs[] = {none, three, one};
static const struct { const char *text; int size; } replies[] = {{"ok", 3}, {"overrun", 8}, {"", BUG == 3 ? 2 : 1}};

static void parse(int *args, int count) {
  for (int i = 0; i < count; i++) args[i] = any_int(0, 9);
}

static void by_index(int id) {
  int args[3];
  if (id < COUNT + (BUG == 4) && id >= 0) {
    parse(args, rows[id].count); // bug 4: out-of-bounds
    rows[id].run(args);
  }
}

static void by_search(int code) {
  for (const Row *row = rows; row < rows + COUNT; row++) {
    if (row->code != code) continue;
    int args[3];
    parse(args, row->count);
    row->run(args);
  }
}

static void by_copy(int id) {
  Row row = rows[id];
  int args[3];
  parse(args, row.count);
  row.run(args);
}

static void fetch(Row *row, int id) { memcpy(row, &rows[id], sizeof *row); }

static void by_accessor(int id) {
  Row row;
  int args[3];
  fetch(&row, id);
  parse(args, row.count);
  row.run(args);
}

static void by_columns(const unsigned char *message) {
  int args[3];
  if (message[0] > 2) return;
  parse(args, counts[message[0]]);
  runs[message[0]](args);
}

static int with_default(int id) {
  int result = -1, args[3] = {0};
  if (id >= 0 && id < COUNT && rows[id].count) result = rows[id].run(args);
  return result;
}

int main(void) {
  char out[8];
  for (;;) {
    by_index(any_int(-5, 300));
    by_search(any_int(0, 99));
    by_copy(any_int(0, COUNT - 1));
    by_accessor(any_int(0, COUNT - 1));
    by_columns((unsigned char[]){any_int(0, 255)});
    int reply = any_int(0, 2);
    memcpy(out, replies[reply].text, replies[reply].size); // bug 3: out-of-bounds
    show(with_default(any_int(COUNT - 1, 200))); // range: -1 0
    show(with_default(any_int(-9, 0))); // range: -1 0
    tick();
  }
}
