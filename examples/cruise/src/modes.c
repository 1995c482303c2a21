/* The driver's wishes: whether to regulate, and at which speed. */
#include "board.h"
#include "cruise.h"

#define TARGET_STEP 0.1f

enum mode next_mode(enum mode mode, const struct inputs *in) {
  bool can_cruise = !in->is_braking && in->gear != 0 && in->speed >= LOWEST_TARGET;
  if (in->lever & LEVER_CANCEL) return MODE_OFF;

  switch (mode) {
  case MODE_CRUISING:
    return can_cruise ? MODE_CRUISING : MODE_SUSPENDED;
  case MODE_SUSPENDED:
    return can_cruise && (in->lever & (LEVER_SET | LEVER_RESUME)) ? MODE_CRUISING : MODE_SUSPENDED;
  default:
    return can_cruise && (in->lever & LEVER_SET) ? MODE_CRUISING : MODE_OFF;
  }
}

float next_target(float target, enum mode mode, const struct inputs *in) {
  if (mode == MODE_CRUISING) {
    if (in->lever & LEVER_SET) target = in->speed;
    if (in->lever & LEVER_FASTER) target += TARGET_STEP;
    if (in->lever & LEVER_SLOWER) target -= TARGET_STEP;
  }
  return saturate(target, LOWEST_TARGET, HIGHEST_TARGET);
}
