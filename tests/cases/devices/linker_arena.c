// Objects come from the memory between two linker symbols. Their table is one of them, and each tag is a function.
// flags: --target thumbv7m-none-eabi --set environment.sections=[{start="heap_start",end="heap_end",size=4096}] --set checks.invalid-pointer-arithmetic=false
// native: no
#include "harness.h"
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

extern uint32_t heap_start, heap_end;
typedef struct { uint32_t period; const uint8_t *shape; } Pwm;
typedef struct { uint8_t next, samples[5]; } Probe;
static struct { void *kind, *object; } *handles;
static uint8_t handle_count;
static void *free_from;
static const uint8_t shape[2] = {1, 2};

static void *top(void) { return &heap_end; }

static void *grab(size_t size) {
  if (free_from + size > top()) exit(1);
  void *chunk = free_from;
  free_from += (size + 3) & ~(size_t)3;
  return memset(chunk, 0, size);
}

static void *make(uint8_t id, void *kind, uint16_t size) {
  if (id >= handle_count || handles[id].kind) exit(1);
  handles[id].kind = kind;
  void *object = grab(size);
  handles[id].object = object;
  return object;
}

static void *find(uint8_t id, void *kind) {
  if (id >= handle_count || kind != handles[id].kind) exit(1);
  return handles[id].object;
}

static void make_pwm(uint8_t id) {
  Pwm *pwm = make(id, make_pwm, BUG == 1 ? sizeof pwm : sizeof *pwm);
  pwm->period = any_int(1, 100);
  pwm->shape = shape; // bug 1: out-of-bounds
}

static void make_probe(uint8_t id) { ((Probe *)make(id, make_probe, sizeof(Probe)))->next = 4; }

static void restart(void) {
  free_from = &heap_start;
  if (BUG == 3 && handles) return;
  handle_count = 0;
  handles = grab(40 * sizeof *handles);
  handle_count = 40;
}

int main(void) {
  restart();
  for (;;) {
    uint8_t id = any_int(0, 255);
    Pwm *pwm;
    Probe *probe;
    switch (any_int(0, 4)) {
    case 0: make_pwm(id); break;
    case 1: make_probe(id); break;
    case 2:
      if ((pwm = find(id, BUG == 2 ? make_probe : make_pwm))) check(pwm->shape[1] / pwm->period <= 2); // bug 2 anywhere: null-dereference
      break;
    case 3:
      if ((probe = find(id, make_probe))) probe->samples[probe->next] = 1, probe->next = any_int(0, 4);
      break;
    case 4: restart(); // bug 3 anywhere: dangling-pointer
    }
  }
}
