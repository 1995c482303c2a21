#ifndef FAN_H
#define FAN_H

#include <stdint.h>

void timer_start(void);
/* The mean of the last samples of the ADC. */
uint32_t timer_mean_sample(void);
/* The fan's duty for a sample, from 0 to 1. */
float control_duty(uint32_t sample);

#endif
