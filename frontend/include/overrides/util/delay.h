/* Without optimization avr-libc waits in loops of assembly, which take long to follow and change nothing. */
#include_next <util/delay.h>
#if defined(__AVR__) && !defined(_delay_ms)
#define _delay_ms(time) ((void)(time))
#define _delay_us(time) ((void)(time))
#endif
