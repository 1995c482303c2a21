/* Newlib's macros follow a pointer that is in no source, so its streams become plain variables. */
#include_next <stdio.h>
#if defined(__NEWLIB__) && !defined(__SEXTANT_STREAMS)
#define __SEXTANT_STREAMS
#undef stdin
#undef stdout
#undef stderr
#undef getc
#undef putc
#undef getchar
#undef putchar
#undef feof
#undef ferror
#undef clearerr
extern FILE *stdin, *stdout, *stderr;
#endif

/* The streams of avr-libc are an array whose length it does not declare. */
#if defined(__AVR__) && defined(_FDEV_ERR)
extern struct __file *__iob[3];
#endif
