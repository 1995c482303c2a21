#ifndef __SEXTANT_ALLOCA_H
#define __SEXTANT_ALLOCA_H

#define alloca(size) __builtin_alloca(size)

#endif
