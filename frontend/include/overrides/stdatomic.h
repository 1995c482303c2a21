/* Newlib's header names these types and does not declare them. */
#include <stddef.h>
#include <stdint.h>
#include_next <stdatomic.h>
