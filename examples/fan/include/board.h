/* The registers of a small Cortex-M4 board: a temperature sensor on the ADC, and a fan on a PWM output. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

typedef struct { volatile uint32_t control, reload, value; } SysTickRegisters;
typedef struct { volatile uint32_t status, control, data; } AdcRegisters;
typedef struct { volatile uint32_t control, period, duty; } PwmRegisters;

#define SYSTICK ((SysTickRegisters *)0xe000e010u)
#define ADC ((AdcRegisters *)0x40012000u)
#define PWM ((PwmRegisters *)0x40000400u)

#define CLOCK_HZ 16000000u
#define PWM_PERIOD 1000u

static inline uint32_t mask_interrupts(void) {
    uint32_t previous;
    __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(previous) : : "memory");
    return previous;
}

static inline void restore_interrupts(uint32_t previous) {
    __asm__ volatile("msr primask, %0" : : "r"(previous) : "memory");
}

#endif
