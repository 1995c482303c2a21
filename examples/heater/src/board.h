#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

extern volatile uint16_t thermistor_adc; /* 10 bits */
extern volatile uint8_t power_dial;      /* any position */
extern volatile int32_t heater_pwm;

/* In the vendor's library. The mains frequency is 50 or 60 Hz. */
int32_t mains_hertz(void);

int32_t temperature(void);

#endif
