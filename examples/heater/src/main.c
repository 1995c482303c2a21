#include "board.h"

#define TARGET 600

static int32_t cycles_on;

static int32_t duty(int32_t error) {
  if (error <= 0) return 0;
  int32_t softness = power_dial;
  return error * 8 / softness;
}

int main(void) {
  const int32_t half_wave_us = 500000 / mains_hertz();
  for (;;) {
    int32_t percent = duty(TARGET - temperature());
    if (percent > 100) percent = 100;
    if (percent > 0) cycles_on++;
    heater_pwm = half_wave_us * percent / 100;
  }
}
