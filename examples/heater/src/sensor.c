#include "board.h"

/* Tenths of a degree, at every 128th count of the converter. */
static const int16_t curve[9] = {-200, 0, 150, 280, 400, 530, 680, 880, 1200};

static int32_t interpolate(uint16_t counts) {
  unsigned segment = counts / 128;
  int32_t low = curve[segment];
  return low + (curve[segment + 1] - low) * (counts % 128) / 128;
}

int32_t temperature(void) {
  uint16_t counts = thermistor_adc;
  return interpolate(counts);
}
