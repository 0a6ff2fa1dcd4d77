// expect: refused
// Clang emits nothing for a store with an illegal order, so the assertion would hold.
#include <assert.h>
#include <stdatomic.h>
atomic_int word;
int main(void) {
  atomic_store_explicit(&word, 1, memory_order_acq_rel);
  assert(word == 0);
}
