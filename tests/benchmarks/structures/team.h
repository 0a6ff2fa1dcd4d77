/* Starts work(0) .. work(N - 1) on threads of their own, and joins them. */
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

#define LOAD(p, order) atomic_load_explicit(p, memory_order_##order)
#define STORE(p, v, order) atomic_store_explicit(p, v, memory_order_##order)
#define CAS(p, old, v, order) \
  atomic_compare_exchange_strong_explicit(p, old, v, memory_order_##order, memory_order_relaxed)
/* For a compare-exchange that is tried again if it fails. */
#ifdef WEAK
#define TRY_CAS(p, old, v, order) \
  atomic_compare_exchange_weak_explicit(p, old, v, memory_order_##order, memory_order_relaxed)
#else
#define TRY_CAS CAS
#endif
#define FENCE(order) atomic_thread_fence(memory_order_##order)

static void work(int self);

static void* start(void* self) {
  work((int)(intptr_t)self);
  return NULL;
}

static void run_threads(void) {
  pthread_t threads[N];
  for (intptr_t i = 0; i < N; ++i) pthread_create(&threads[i], NULL, start, (void*)i);
  for (int i = 0; i < N; ++i) pthread_join(threads[i], NULL);
}
