/* The vector table, and the code that sets up memory and the floating-point unit for C. */
    .syntax unified
    .section .vectors, "a"
    .word _estack, Reset_Handler
    .space 13 * 4
    .word SysTick_Handler

    .text
    .global Reset_Handler
    .thumb_func
Reset_Handler:
    ldr r0, =_sdata
    ldr r1, =_sidata
    ldr r2, =_edata
    ldr r3, =_ebss
1:  movs r4, #0
    cmp r0, r2
    it lo
    ldrlo r4, [r1], #4
    cmp r0, r3
    itt lo
    strlo r4, [r0], #4
    blo 1b
    ldr r0, =0xe000ed88
    mov r1, #0xf00000
    str r1, [r0]
    isb
    b main
