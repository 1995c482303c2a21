/* Stands in for Csmith's header. A range of checksums says little, so each value is shown as it is summed. */
#include <limits.h>
#include <stdint.h>

#include "campaign.h"

#define LOG_INDEX
#define LOG_EXEC
#define UNDEFINED(fallback) (fallback)
#define FUNC_NAME(name) (safe_##name)
#define STATIC static inline
#include <float.h>
float ldexpf(float, int);
double ldexp(double, int);
#include <safe_math.h>

static uint64_t checksum;
#define crc32_context checksum
#define crc32_gentab()
#define platform_main_begin()
#define platform_main_end(sum, verbose) show(checksum)
#define printf(...) 0
#define transparent_crc(value, name, verbose) (show(+value), checksum = (checksum ^ value) * 0x100000001b3u + 1)
