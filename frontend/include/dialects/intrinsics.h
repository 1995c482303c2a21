/* The intrinsics that vendors' compilers know without a header. */
#ifndef __SEXTANT_INTRINSICS_H
#define __SEXTANT_INTRINSICS_H
#pragma clang system_header

typedef unsigned __istate_t;
__istate_t __get_interrupt_state(void);
void __set_interrupt_state(__istate_t state);
void __disable_interrupt(void);
void __enable_interrupt(void);
#define __no_operation() ((void)0)
#define _no_operation() ((void)0)
#define __nop() ((void)0)
#define __delay_cycles(cycles) ((void)(cycles))
#define __even_in_range(value, most) (value)

#endif
