#include "fan.h"

/* The duty in percent, at every 512th step of the 12-bit ADC. */
static const uint8_t curve[9] = {0, 0, 20, 25, 35, 50, 75, 100, 100};

float control_duty(uint32_t sample) {
    uint32_t step = sample / 512u;
    float low = curve[step], high = curve[step + 1];
    float percent = low + (high - low) * (float)(sample % 512u) / 512.0f;
    return percent < 0.0f ? 0.0f : percent > 100.0f ? 1.0f : percent / 100.0f;
}
