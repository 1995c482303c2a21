/* Cruise control. Speeds are in km/h, and the throttle is in percent. */
#ifndef CRUISE_H
#define CRUISE_H

#include <stdbool.h>
#include <stdint.h>

#define CYCLE_SECONDS 0.02f
#define LOWEST_TARGET 30.0f
#define HIGHEST_TARGET 180.0f

struct inputs {
  float speed;
  uint8_t gear;
  uint8_t lever;
  bool is_braking;
};

enum mode { MODE_OFF, MODE_CRUISING, MODE_SUSPENDED };

struct controller {
  float integral;
  float throttle;
};

static inline float saturate(float value, float low, float high) {
  if (value < low) return low;
  if (value > high) return high;
  return value;
}

struct inputs read_inputs(void);
enum mode next_mode(enum mode mode, const struct inputs *in);
float next_target(float target, enum mode mode, const struct inputs *in);
float throttle_command(struct controller *controller, float target, const struct inputs *in);
void release_throttle(struct controller *controller);

#endif
