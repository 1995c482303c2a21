// A stream is open between fopen and fclose, and a read writes only what it reports.
#include "harness.h"
#include <stdio.h>
#include <string.h>

int main(void) {
  unsigned char block[64];
  char line[32];
  FILE *file = fopen("data", BUG == 1 ? "x" : "rb"); // bug 1: invalid-call certain
  if (!file && BUG != 2) return 0;
  size_t count = fread(block, 1, sizeof block + (BUG == 3), file); // bug 2: null-dereference; bug 3: out-of-bounds
  int sum = 0;
  for (size_t i = 0; i < count; i++) sum ^= block[i];
  if (BUG == 4) sum += block[0] + 1; // bug 4: uninitialized
  if (fgets(line, sizeof line + (BUG == 5), file) || BUG == 6) { // bug 5: out-of-bounds
    line[strcspn(line, "\n")] = 0; // bug 6: uninitialized
    fputs(line, stderr);
  }
  fpos_t position;
  if (fgetpos(file, &position) == 0) fsetpos(file, &position);
  fseek(file, 0, BUG == 7 ? 5 : SEEK_END); // bug 7: invalid-call
  fwrite(block, 1, count, stdout);
  fflush(NULL);
  fclose(file);
  if (BUG == 8) fgetc(file); // bug 8: dangling-pointer certain
  return sum;
}
