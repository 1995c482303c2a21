#ifndef __SEXTANT_SYS_TYPES_H
#define __SEXTANT_SYS_TYPES_H
#include <stddef.h>
#include <stdint.h>

typedef __PTRDIFF_TYPE__ ssize_t;
typedef long off_t;
typedef char *caddr_t;

#endif
