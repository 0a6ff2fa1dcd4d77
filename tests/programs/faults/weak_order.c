// expect: assertion
// A weak compare-exchange may fail, however its order is written.
#include <assert.h>
#include <stdatomic.h>

atomic_int x;
int is_relaxed = 1;

int main(void) {
  int expected = 0;
  assert(atomic_compare_exchange_weak_explicit(&x, &expected, 1, memory_order_seq_cst,
                                               is_relaxed ? memory_order_relaxed : memory_order_acquire));
}
