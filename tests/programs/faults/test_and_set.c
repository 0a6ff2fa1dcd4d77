// expect: data-race
// __sync_lock_test_and_set does not release.
#include <pthread.h>
int data, flag;
static void* run(void* p) {
  data = 1;
  __sync_lock_test_and_set(&flag, 1);
  return p;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, run, 0);
  if (__atomic_load_n(&flag, __ATOMIC_ACQUIRE)) data = 2;
  pthread_join(t, 0);
}
