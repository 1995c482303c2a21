/* A pointer that walks a long chain of objects gains them all at once, and still dangles when the last one dies. */
// flags: --set iteration.unroll=false
#include "harness.h"

struct link {
  struct link *next;
  int weight;
};

#define ONE(name, to) struct link name = {to, 1};
#define FOUR(name, to) ONE(name##a, to) ONE(name##b, &name##a) ONE(name##c, &name##b) ONE(name##d, &name##c)
#define SIXTEEN(name, to) FOUR(name##a, to) FOUR(name##b, &name##ad) FOUR(name##c, &name##bd) FOUR(name##d, &name##cd)

int main(void) {
  struct link *at;
  SIXTEEN(a, 0) SIXTEEN(b, &add) SIXTEEN(c, &bdd) SIXTEEN(d, &cdd)
  {
    struct link last = {0, 2};
#if BUG == 1
    aaa.next = &last;
#elif BUG == 2
    aab.weight = 0;
#endif
    for (at = &ddd; at->next && any_int(0, 999); at = at->next) {
    }
    show(last.weight); // range: 2 2
  }
  return 100 / at->weight; // bug 1: dangling-pointer
                           // bug 2 anywhere: division-by-zero
}
