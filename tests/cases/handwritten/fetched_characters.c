// A character is fetched into a variable, and only a later test of that stops the scan at the end of the string.
// flags: --set iteration.unroll=false
#include "harness.h"

enum { STOP = BUG == 1 ? '#' : 0 };
static char line[40];
static int sent;

static void send(char character) { sent = character; }

static void print(const char *text) {
  char character;
  while ((character = *text++) != STOP) send(character); // bug 1: out-of-bounds
}

static void print_in_place(const char *text) {
  while (*text != (BUG == 3 ? '#' : 0)) send(*text++); // bug 3: out-of-bounds
}

static int skip_number(const char *text) {
  const char *cursor = text;
  unsigned char digit = *cursor++;
  if (digit == '-') digit = *cursor++;
  for (;;) {
    digit -= '0';
    if (digit > 9 && !(BUG == 2 && digit == 256 - '0')) break;
    digit = *cursor++; // bug 2: out-of-bounds
  }
  return cursor - text - 1;
}

int main(void) {
  print("a constant text, whose end only its cells can tell");
  print_in_place("another one, which is tested where it lies");
  for (int index = 0; index < 40; index++) line[index] = any_int(0, 1) ? '7' : any_int(0, 127);
  line[any_int(0, 39)] = 0;
  int length = skip_number(line);
  return line[length] == '=' ? line[length + 1] : 0;
}
