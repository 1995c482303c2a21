// flags: -c entry_arguments.toml
#include "harness.h"
#include <stdlib.h>
#include <string.h>

struct node {
  struct node *next;
  int value;
};
struct channel {
  float gain, taps[100];
  unsigned short *samples;
  unsigned count;
  void (*notify)(int);
  struct node *list;
};
int calls, limit = 3;
static int never_written = 4;
struct channel *current;

int process(struct channel *channel, const unsigned char *data, size_t length, char *name, const char *label,
            int *result, long *owned) {
  unsigned sum = 0;
  for (size_t i = 0; i < length + (BUG == 1); i++) sum += data[i]; // bug 1: out-of-bounds
  for (unsigned i = 0; i < channel->count + (BUG == 2); i++) show(channel->samples[i]); // range: 0 4095; bug 2: out-of-bounds
  show(channel->gain * channel->taps[length % 100]); // range: -2 2
  for (struct node *node = channel->list; node; node = node->next) sum += (unsigned)node->value;
  if (BUG == 3) sum += (unsigned)channel->list->next->value; // bug 3: null-dereference
  if (BUG == 4) channel[1].count = 0; // bug 4: out-of-bounds certain
  channel->notify(1);

  char copy[16];
  strcpy(copy + (BUG == 5), name); // bug 5: out-of-bounds
  for (const char *next = label; *next; next++) sum++;
  if (result || BUG == 6) *result = BUG == 7 ? *result + 1 : 0; // bug 6: null-dereference; bug 7: uninitialized
  free(owned);
  if (BUG == 8) free(name); // bug 8: invalid-free certain

  if (BUG == 9) calls++; // bug 9: signed-overflow
  show(limit); // range: 1 10
  show(never_written); // range: 4 4
  return current->count > sum;
}
