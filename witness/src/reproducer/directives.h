#define SEXTANT_H
long long __sextant_range_int(long long, long long);
double __sextant_range_float(double, double);
void __sextant_tick(void);
void witness_assume(int);
void witness_assert(int, const char *, int);
#define __sextant_assume(...) witness_assume(!!(__VA_ARGS__))
#define __sextant_assert(...) witness_assert(!!(__VA_ARGS__), __FILE__, __LINE__)
#define __sextant_show(...) ((void)(__VA_ARGS__))
#define __sextant_partition_value(value) ((void)(value))
#define __sextant_partition_branches() ((void)0)
#define __sextant_partition_merge() ((void)0)
