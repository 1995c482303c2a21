/* The start-up code of a small Cortex-M. */
    .syntax unified
    .thumb

    .macro vector name
    .word \name
    .weak \name
    .thumb_set \name, unexpected
    .endm

    .section .vectors, "a"
table:
    .word stack_top
    .word reset
    vector on_nmi
    .rept 12
    .word 0
    .endr
    vector on_tick      @ the last of the system's
    vector on_watchdog
#ifdef WITH_RADIO
    vector on_radio
#endif
    vector serial
    .word also_serial

    .weak also_serial
    .thumb_set also_serial, unexpected

    .text
    .thumb_func
reset:
    bl clocks
    ldr r0, =data_start
    ldr r1, =data_end
    ldr r2, =data_image
    b 2f
1:  ldr r3, [r2], #4
    str r3, [r0], #4
2:  cmp r0, r1
    bcc 1b
    bl board
    bl main
unexpected:
    b unexpected
