#include "board.h"

#ifdef __SEXTANT__
#include <sextant.h>
#endif

volatile uint16_t wheel_pulses;
volatile uint16_t brake_adc;
volatile uint8_t gear_position;
volatile uint8_t lever_switches;
volatile uint16_t throttle_pwm;

static volatile uint8_t timer_expired;

void wait_for_cycle(void) {
  while (!timer_expired) {
  }
  timer_expired = 0;
#ifdef __SEXTANT__
  __sextant_tick();
#endif
}
