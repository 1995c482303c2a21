#define _GNU_SOURCE
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

typedef unsigned long long witness_bits;

enum { WITNESS_INT = 1, WITNESS_FLOAT, WITNESS_RESULT, WITNESS_OUTPUT, WITNESS_READ, WITNESS_SAMPLE, WITNESS_ALLOCATION };

/* A value, and how many times in a row it is given. `a` and `b` say to what: a range, a function or a cell. */
struct witness_input {
  int channel;
  witness_bits a, b, value, times;
};

/* A scalar that gets inputs. It has a base if it gets them as it is read. */
struct witness_cell {
  void *const *base;
  unsigned long bit;
  int width;
};
