/* Michael and Scott's queue. */
#define SLOTS 2
#include "nodes.h"

static _Atomic(node*) head, tail;

static void prepare(void) {
  node* dummy = make_node(0);
  STORE(&head, dummy, relaxed);
  STORE(&tail, dummy, relaxed);
}

static int put(int self, int value) {
  for (node* made = make_node(value);;) {
    node *last = protect(self, 0, &tail), *next = LOAD(&last->next, acquire);
    if (next) {
      CAS(&tail, &last, next, release);
    } else if (TRY_CAS(&last->next, &next, made, release)) {
      CAS(&tail, &last, made, release);
      clear(self, 0);
      return 1;
    }
  }
}

static int get(int self) {
  for (;;) {
    node *first = protect(self, 0, &head), *next = LOAD(&first->next, acquire);
    if (!next) {
      clear(self, 0);
      return 0;
    }
#ifdef HAZARDS
    announce(self, 1, next);
    if (LOAD(&head, acquire) != first) continue;
#endif
    node* last = LOAD(&tail, acquire);
    if (last == first) {
      CAS(&tail, &last, next, release);
    } else if (TRY_CAS(&head, &first, next, release)) {
      const int value = next->value;
      clear(self, 0);
      clear(self, 1);
      retire(self, first);
      return value;
    }
  }
}

static int rest(void) { return sum_from(LOAD(&LOAD(&head, relaxed)->next, relaxed)); }
