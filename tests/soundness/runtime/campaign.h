/* What generated programs may use, under Sextant and natively. It includes no system header, to be quick to parse. */
#ifndef CAMPAIGN_H
#define CAMPAIGN_H

#include <stddef.h>

#ifdef __SEXTANT__
#include <sextant.h>
#define wave_long(lo, hi, signs) __sextant_range_int(lo, hi)
#define wave_double(lo, hi, signs) __sextant_range_float(lo, hi)
#define check(c) __sextant_assert(c)
#define assume(c) __sextant_assume(c)
#define show(e) __sextant_show(e)
#define written(e) (e)
#define tick() __sextant_tick()

#else
/* In some runs, bit `n % 64` of `signs` says which bound an input takes in cycle `n`. */
long long wave_long(long long lo, long long hi, unsigned long long signs);
double wave_double(double lo, double hi, unsigned long long signs);
void check(_Bool holds);
void assume(_Bool holds);
/* Fails on the pattern that new variables and blocks are filled with. */
int written(int value);
void tick(void);
void run_at(int line);
_Bool run_past(int line, _Bool result);
void run_show_signed(int line, long long value);
void run_show_unsigned(int line, unsigned long long value);
void run_show_float(int line, float value);
void run_show_double(int line, double value);
#define show(e)                                                                                                        \
  _Generic((e), float: run_show_float, double: run_show_double, unsigned long: run_show_unsigned,                      \
      unsigned long long: run_show_unsigned, default: run_show_signed)(__LINE__, e)
#endif

#define any_long(lo, hi) wave_long(lo, hi, 0)
#define any_int(lo, hi) ((int)any_long(lo, hi))
#define any_double(lo, hi) wave_double(lo, hi, 0)
#define any_float(lo, hi) ((float)any_double(lo, hi))
#define maybe() any_int(0, 1)

void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
void *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t), *memset(void *, int, size_t);
void *memchr(const void *, int, size_t);
int memcmp(const void *, const void *, size_t), strcmp(const char *, const char *);
int strncmp(const char *, const char *, size_t), abs(int);
size_t strlen(const char *), strnlen(const char *, size_t), strspn(const char *, const char *);
size_t strcspn(const char *, const char *);
char *strcpy(char *, const char *), *strncpy(char *, const char *, size_t), *strcat(char *, const char *);
char *strncat(char *, const char *, size_t), *strchr(const char *, int), *strrchr(const char *, int);
char *strdup(const char *), *strstr(const char *, const char *);
int snprintf(char *, size_t, const char *, ...), sprintf(char *, const char *, ...);
float fabsf(float), sqrtf(float), fminf(float, float), fmaxf(float, float), floorf(float), sinf(float);
double fabs(double), sqrt(double), fmin(double, double), fmax(double, double), floor(double), sin(double);
float expf(float), logf(float), fmodf(float, float), atan2f(float, float), roundf(float), acosf(float);
double exp(double), log(double), fmod(double, double), atan2(double, double), round(double), acos(double);
float ceilf(float), truncf(float), rintf(float), copysignf(float, float), hypotf(float, float), powf(float, float);
float cosf(float), atanf(float), tanhf(float);
double hypot(double, double);

#endif
