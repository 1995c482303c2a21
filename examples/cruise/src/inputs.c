/* Sensors: sampled once in a cycle, and smoothed. */
#include "board.h"
#include "cruise.h"

#define WINDOW 4u
#define KPH_PER_PULSE 0.25f
#define BRAKE_PRESSED 200

static uint16_t history[WINDOW];
static unsigned oldest;

static float average_speed(uint16_t pulses) {
  history[oldest] = pulses;
  oldest = (oldest + 1) % WINDOW;

  uint32_t sum = 0;
  for (unsigned i = 0; i < WINDOW; i++) sum += history[i];
  return (float)sum * KPH_PER_PULSE / WINDOW;
}

struct inputs read_inputs(void) {
  return (struct inputs){
      .speed = average_speed(wheel_pulses),
      .gear = gear_position,
      .lever = lever_switches,
      .is_braking = brake_adc > BRAKE_PRESSED,
  };
}
