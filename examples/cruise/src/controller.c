/* A PI controller on top of a table of the throttle that holds each speed on a level road. */
#include "cruise.h"

#define KP 2.5f
#define KI 0.4f
#define INTEGRAL_LIMIT 25.0f
#define SLEW_PER_CYCLE 1.5f

#define POINTS 7
#define KPH_PER_POINT 30.0f

static const float level_throttle[POINTS] = {0.0f, 8.0f, 15.0f, 25.0f, 39.0f, 57.0f, 80.0f};
static const float gear_ratio[] = {1.0f, 3.6f, 2.1f, 1.4f, 1.0f, 0.8f};

static float feed_forward(float target) {
  float position = target / KPH_PER_POINT;
  int segment = (int)position;
#ifndef PLANT_BUG
  /* The highest target lies on the last point, which starts no segment. */
  if (segment > POINTS - 2) segment = POINTS - 2;
#endif
  float low = level_throttle[segment];
  float high = level_throttle[segment + 1];
  return low + (high - low) * (position - (float)segment);
}

float throttle_command(struct controller *controller, float target, const struct inputs *in) {
  float error = target - in->speed;
  controller->integral = saturate(controller->integral + KI * error * CYCLE_SECONDS, -INTEGRAL_LIMIT, INTEGRAL_LIMIT);

  float wanted = feed_forward(target) + (KP * error + controller->integral) / gear_ratio[in->gear];
  float change = saturate(wanted - controller->throttle, -SLEW_PER_CYCLE, SLEW_PER_CYCLE);
  controller->throttle = saturate(controller->throttle + change, 0.0f, 100.0f);
  return controller->throttle;
}

void release_throttle(struct controller *controller) {
  controller->integral = 0.0f;
  controller->throttle = 0.0f;
}
