/* The nondeterministic functions of Frama-C. */
#ifndef __FC_BUILTIN_H
#define __FC_BUILTIN_H
#include <stddef.h>

int Frama_C_interval(int min, int max);
int Frama_C_interval_split(int min, int max);
int Frama_C_nondet(int a, int b);
void *Frama_C_nondet_ptr(void *a, void *b);
void Frama_C_make_unknown(char *bytes, size_t length);
char Frama_C_char_interval(char min, char max);
unsigned char Frama_C_unsigned_char_interval(unsigned char min, unsigned char max);
short Frama_C_short_interval(short min, short max);
unsigned short Frama_C_unsigned_short_interval(unsigned short min, unsigned short max);
int Frama_C_int_interval(int min, int max);
unsigned Frama_C_unsigned_int_interval(unsigned min, unsigned max);
long Frama_C_long_interval(long min, long max);
unsigned long Frama_C_unsigned_long_interval(unsigned long min, unsigned long max);
long long Frama_C_long_long_interval(long long min, long long max);
unsigned long long Frama_C_unsigned_long_long_interval(unsigned long long min, unsigned long long max);
size_t Frama_C_size_t_interval(size_t min, size_t max);
double Frama_C_real_interval_as_double(double min, double max);

#endif
