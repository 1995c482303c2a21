; The start-up code of a small Cortex-M.
        AREA    RESET, DATA, READONLY
__Vectors DCD   stack_top
        DCD     reset
        DCD     on_nmi          ; cannot be masked
        SPACE   12 * 4
        DCD     on_tick
        DCD     on_watchdog
        DCD     serial

        AREA    |.text|, CODE, READONLY
reset   PROC
        IMPORT  __main
        LDR     R0, =clocks
        BLX     R0
        LDR     R0, =__main
        BX      R0
        ENDP

unexpected PROC
        EXPORT  on_watchdog [WEAK]
on_nmi
on_tick
on_watchdog
serial
        B       .
        ENDP
        END
