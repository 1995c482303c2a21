#ifndef __SEXTANT_SETJMP_H
#define __SEXTANT_SETJMP_H

typedef long long jmp_buf[32];
int setjmp(jmp_buf);
void longjmp(jmp_buf, int) __attribute__((noreturn));

#endif
