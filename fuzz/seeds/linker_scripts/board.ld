/* A board with a bootloader, a page of settings and a heap. */
ENTRY(reset)
boot_size = 0x1000;
MEMORY
{
  FLASH (rx)   : ORIGIN = 0x08000000 + boot_size, LENGTH = 60K - boot_size
  SETTINGS (r) : ORIGIN = 0x0800f000, LENGTH = 4K
  RAM (rwx)    : ORIGIN = 0x20000000, LENGTH = 8K
}
stack_top = ORIGIN(RAM) + LENGTH(RAM);
settings = ORIGIN(SETTINGS);
SECTIONS
{
  .text : { KEEP(*(.vectors)) *(.text .text.*) *(.rodata*) . = ALIGN(4); } > FLASH
  .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } > RAM AT > FLASH
  data_image = LOADADDR(.data);
  .bss (NOLOAD) : { bss_start = .; *(.bss*) *(COMMON) . = ALIGN(4); bss_end = .; } > RAM
  .heap (NOLOAD) : { . = ALIGN(8); heap_start = .; . += 256; PROVIDE(heap_end = .); } > RAM
  /DISCARD/ : { *(.ARM.exidx) }
}
