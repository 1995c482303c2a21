#include <assert.h>

#include "board.h"
#include "cruise.h"

#ifdef __SEXTANT__
#include <sextant.h>
#else
#define __sextant_show(value) ((void)0)
#endif

int main(void) {
  struct controller controller = {0};
  enum mode mode = MODE_OFF;
  float target = LOWEST_TARGET;

  for (;;) {
    struct inputs in = read_inputs();
    mode = next_mode(mode, &in);
    target = next_target(target, mode, &in);

    float throttle = 0.0f;
    if (mode == MODE_CRUISING)
      throttle = throttle_command(&controller, target, &in);
    else
      release_throttle(&controller);

    uint16_t duty = (uint16_t)(throttle * (PWM_PERIOD / 100.0f));
    assert(duty <= PWM_PERIOD);
    __sextant_show(target);
    __sextant_show(duty);
    throttle_pwm = duty;
    wait_for_cycle();
  }
}
