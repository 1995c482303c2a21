/* The board's registers. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

extern volatile uint16_t wheel_pulses; /* in the last cycle */
extern volatile uint16_t brake_adc;    /* 12 bits */
extern volatile uint8_t gear_position; /* 0 is neutral */
extern volatile uint8_t lever_switches;
extern volatile uint16_t throttle_pwm;

enum { LEVER_SET = 1, LEVER_RESUME = 2, LEVER_CANCEL = 4, LEVER_FASTER = 8, LEVER_SLOWER = 16 };

#define PWM_PERIOD 1000

void wait_for_cycle(void);

#endif
