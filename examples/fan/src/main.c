#include "board.h"
#include "fan.h"

int main(void) {
    PWM->period = PWM_PERIOD;
    PWM->control = 1u;
    timer_start();
    for (;;) {
        __asm__ volatile("wfi");
        PWM->duty = (uint32_t)(control_duty(timer_mean_sample()) * PWM_PERIOD);
    }
}
