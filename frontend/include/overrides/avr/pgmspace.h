/* avr-libc reads program memory by assembly, which would give any value and check nothing. */
#include_next <avr/pgmspace.h>
#undef __LPM
#undef __LPM_word
#undef __LPM_dword
#undef __LPM_float
#define __LPM(address) (*(const uint8_t *)(address))
#define __LPM_word(address) (*(const uint16_t *)(address))
#define __LPM_dword(address) (*(const uint32_t *)(address))
#define __LPM_float(address) (*(const float *)(address))
