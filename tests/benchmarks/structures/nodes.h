/* Heap nodes. With HAZARDS they are freed under hazard pointers; without, they leak. */
#include "container.h"

typedef struct node {
  int value;
  _Atomic(struct node*) next;
} node;

static node* make_node(int value) {
  node* made = malloc(sizeof *made);
  made->value = value;
  STORE(&made->next, NULL, relaxed);
  return made;
}

static int sum_from(node* at) {
  int sum = 0;
  for (; at; at = LOAD(&at->next, relaxed)) sum += at->value;
  return sum;
}

#ifdef HAZARDS
static _Atomic(node*) hazard[N][SLOTS];

static void announce(int self, int slot, node* p) {
  STORE(&hazard[self][slot], p, release);
  FENCE(seq_cst);
}

static node* protect(int self, int slot, _Atomic(node*)* from) {
  for (node* p = LOAD(from, relaxed);;) {
    announce(self, slot, p);
    node* again = LOAD(from, acquire);
    if (again == p) return p;
    p = again;
  }
}

static void clear(int self, int slot) { STORE(&hazard[self][slot], NULL, release); }

static void retire(int self, node* p) {
  FENCE(seq_cst);
  for (int i = 0; i < N; ++i)
    for (int slot = 0; slot < SLOTS; ++slot)
      if (i != self && LOAD(&hazard[i][slot], acquire) == p) return;
  free(p);
}
#else
#define protect(self, slot, from) LOAD(from, acquire)
#define clear(self, slot)
#define retire(self, p)
#endif
