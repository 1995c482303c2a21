/* Samples the temperature a thousand times a second. */
#include "board.h"
#include "fan.h"

#define WINDOW 8u

static uint16_t samples[WINDOW];
static uint32_t next;

void timer_start(void) {
    ADC->control |= 1u;
    SYSTICK->reload = CLOCK_HZ / 1000u - 1u;
    SYSTICK->control = 7u;
}

void SysTick_Handler(void) {
    samples[next++] = (uint16_t)ADC->data;
    if (next == WINDOW) next = 0;
}

uint32_t timer_mean_sample(void) {
    uint32_t sum = 0;
#ifndef FORGET_TO_MASK
    uint32_t previous = mask_interrupts();
#endif
    for (uint32_t i = 0; i < WINDOW; i++) sum += samples[i];
#ifndef FORGET_TO_MASK
    restore_interrupts(previous);
#endif
    return sum / WINDOW;
}
