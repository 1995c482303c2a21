MEMORY {
    flash (rx) : ORIGIN = 0x08000000, LENGTH = 256K
    ram (rwx) : ORIGIN = 0x20000000, LENGTH = 64K
}
ENTRY(Reset_Handler)
_estack = ORIGIN(ram) + LENGTH(ram);

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text* .rodata*) . = ALIGN(4); } > flash
    .data : { _sdata = .; *(.data*) . = ALIGN(4); _edata = .; } > ram AT > flash
    .bss : { *(.bss* COMMON) . = ALIGN(4); _ebss = .; } > ram
    _sidata = LOADADDR(.data);
}
