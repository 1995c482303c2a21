// Two functions take turns on a list, through a pointer to its links. Others pass on an accumulator, or a local of their own.
// flags: --enable shape --set checks.memory-leak=true
#include "../shape/list.h"

static void drop(Node **link);

static void keep(Node **link) {
  if (*link) drop(&(*link)->next);
}

static void drop(Node **link) {
  Node *n = *link;
  if (!n && BUG != 1) return;
  *link = n->next; // bug 1: null-dereference
  if (BUG != 2) free(n); // bug 2 anywhere: memory-leak
  keep(link);
}

static Node *reverse(Node *n, Node *done) {
  if (!n) return done;
  Node *rest = n->next;
  n->next = done;
  return reverse(rest, n);
}

static void split(Node *n, Node **odd, Node **even) {
  Node *first = NULL, *second = NULL;
  if (n) {
    split(n->next, &second, &first);
    n->next = first;
    first = n;
  }
  *odd = first;
  *even = BUG == 3 ? first : second; // bug 3 anywhere: dangling-pointer
}

static Node *find(Node *n, int key) { return !n || n->key == key ? n : find(n->next, key); }

static int factorial(int n) { return n < 2 ? 1 : factorial(n - 1) % 1000 * (n & 15); }

int main(void) {
  Node *list = any_list(), *odd, *even;
  keep(&list);
  list = reverse(list, NULL);
  Node *found = find(list, factorial(any_int(0, 100000)));
  if (found) found->key = 0;
  found = NULL;
  split(list, &odd, &even);
  list = NULL;
  free_list(odd);
  free_list(even);
  return 0;
}
