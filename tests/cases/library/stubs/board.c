#include <sextant.h>

int temperature(void) { return (int)__sextant_range_int(-40, 125); }
int rand(void) { return 4; }
