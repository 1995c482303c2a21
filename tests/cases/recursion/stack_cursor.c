// Each return moves a static cursor on, which walks through the nodes that the pending calls point to.
// flags: --enable shape --set checks.memory-leak=true
#include "../shape/list.h"

static Node *front;

static int is_palindrome(Node *back) {
  if (!back) return 1;
  int is_so = is_palindrome(back->next) && front && front->key == back->key;
  if (front && front->next) front = front->next;
  if (BUG == 1 && front && front != back) free(front);
  back->key = 1; // bug 1 anywhere: dangling-pointer
  return is_so;
}

int main(void) {
  Node *list = front = any_list();
  int is_so = is_palindrome(list);
  front = NULL;
  free_list(list);
  return is_so;
}
