#ifndef __SEXTANT_SETJMP_H
#define __SEXTANT_SETJMP_H

typedef long long jmp_buf[32];
int setjmp(jmp_buf);
void longjmp(jmp_buf, int) __attribute__((noreturn));
typedef jmp_buf sigjmp_buf;
int _setjmp(jmp_buf);
void _longjmp(jmp_buf, int) __attribute__((noreturn));
int sigsetjmp(sigjmp_buf, int);
void siglongjmp(sigjmp_buf, int) __attribute__((noreturn));

#endif
