// A call or a test of a member leaves a pointer only the objects that may hold that value.
#include "harness.h"

struct timer { void (*fire)(struct timer *); const struct class *class; unsigned char kind; };
struct class { int (*size)(struct timer *); };
struct led { struct timer timer; int level; };
struct motor { struct timer timer; long long position; int steps; };

static void blink(struct timer *timer) { ((struct led *)timer)->level ^= 1; }
static void step(struct timer *timer) { ((struct motor *)timer)->steps = 7; } // bug 1: out-of-bounds
static int of_led(struct timer *timer) { return ((struct led *)timer)->level; }
static int of_motor(struct timer *timer) { return ((struct motor *)timer)->steps; } // bug 2: out-of-bounds
static const struct class leds = {of_led}, motors = {of_motor};
static struct led led = {{blink, &leds, 1}};
static struct motor motor = {{step, &motors, 2}};
static struct timer *timers[] = {&led.timer, &motor.timer};

int main(void) {
  if (BUG == 1 && any_int(0, 1)) led.timer.fire = step;
  if (BUG == 2 && any_int(0, 1)) led.timer.class = &motors;
  if (BUG >= 3) led.timer.kind = any_int(1, 3);
  for (int turn = any_int(0, 1000); turn > 0; turn--) {
    struct timer *timer = timers[any_int(0, 1)];
    timer->fire(timer);
    timer = timers[any_int(0, 1)];
    show(timer->class->size(timer)); // range: 0 7
    timer = timers[any_int(0, 1)];
    if (BUG != 4 && timer->kind > 1) ((struct motor *)timer)->steps = 0; // bug 3: out-of-bounds
    timer = timers[any_int(0, 1)];
    switch (timer->kind) {
    case 2: ((struct motor *)timer)->steps = 1; // bug 4: out-of-bounds
    }
  }
}
