/* A device that writes by itself. `give` stores an address in its register. The analysis sees neither `disturb`, where
 * the device writes an `int` if it was given the object, nor `drift`, where a volatile member changes,
 * nor `follow`, where the device comes to an array through an address in what it has. */
#ifdef __SEXTANT__
#define give(start, size) (*(volatile unsigned long *)0x40020000 = (unsigned long)(start))
#define disturb(place)
#define drift(place)
#define follow(array)
#else
/* What a device does is no access of a task. */
#define UNSEEN static __attribute__((no_sanitize("coverage"), no_instrument_function))
enum { GIVEN = 64 };
static struct { const char *start, *end; } run_given[GIVEN];

UNSEEN void give(const void *start, size_t size) {
  int slot = 0;
  while (slot < GIVEN - 1 && run_given[slot].start && run_given[slot].start != start) slot++;
  run_given[slot].start = start, run_given[slot].end = (const char *)start + size;
}

UNSEEN void run_drift(volatile int *place) { *place = any_int(-70, 70); }

UNSEEN void run_disturb(int *place) {
  for (int slot = 0; slot < GIVEN; slot++)
    if (run_given[slot].start <= (char *)place && (char *)place < run_given[slot].end) run_drift(place);
}
#define disturb(place) run_disturb(&(place))
#define drift(place) run_drift(&(place))
#define follow(array) give(array, sizeof array)
#endif
