/* Treiber's stack. */
#define SLOTS 1
#include "nodes.h"

static _Atomic(node*) top;

static void prepare(void) {}

static int put(int self, int value) {
  node *made = make_node(value), *old = LOAD(&top, relaxed);
  do STORE(&made->next, old, relaxed);
  while (!TRY_CAS(&top, &old, made, release));
  return 1;
}

static int get(int self) {
  for (;;) {
    node* old = protect(self, 0, &top);
    if (!old) return 0;
    if (TRY_CAS(&top, &old, LOAD(&old->next, relaxed), relaxed)) {
      const int value = old->value;
      clear(self, 0);
      retire(self, old);
      return value;
    }
  }
}

static int rest(void) { return sum_from(LOAD(&top, relaxed)); }
