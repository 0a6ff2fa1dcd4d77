// Small uses of POSIX and C11, each of which returns what it saw. Compiled plainly, this prints the outcomes
// of real runs, as lines from which platform_test.cpp makes subjects.
#define _GNU_SOURCE
#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <threads.h>
#include <time.h>
#include <unistd.h>

static const struct timespec past = {1, 0};
static const struct timespec invalid = {1, 1000000000};
static unsigned long seen;

static void see(long result) { seen = (seen * 131 + (unsigned long)result + 1) % 1000000007; }
static void see_errno(long result) { see(result == -1 ? -errno : result); }

static void mutex_errors(void) {
  for (int type = PTHREAD_MUTEX_NORMAL; type <= PTHREAD_MUTEX_ERRORCHECK; ++type) {
    pthread_mutexattr_t attributes;
    pthread_mutex_t m;
    pthread_cond_t c = PTHREAD_COND_INITIALIZER;
    pthread_mutexattr_init(&attributes);
    see(pthread_mutexattr_settype(&attributes, 9));
    see(pthread_mutexattr_settype(&attributes, type));
    pthread_mutex_init(&m, &attributes);
    if (type != PTHREAD_MUTEX_NORMAL) see(pthread_mutex_unlock(&m) + pthread_cond_wait(&c, &m));
    see(pthread_mutex_clocklock(&m, CLOCK_BOOTTIME, &past));
    see(pthread_mutex_timedlock(&m, &invalid));
    see(pthread_cond_timedwait(&c, &m, &invalid));
    see(pthread_cond_clockwait(&c, &m, CLOCK_BOOTTIME, &past));
    see(pthread_mutex_trylock(&m));
    see(pthread_mutex_timedlock(&m, &past));
    see(pthread_mutex_timedlock(&m, &invalid));
    for (int left = type == PTHREAD_MUTEX_RECURSIVE ? 4 : 1; left > 0; --left) see(pthread_mutex_unlock(&m));
    see(pthread_mutex_destroy(&m));
  }
}

static void rwlock_errors(void) {
  pthread_rwlock_t l = PTHREAD_RWLOCK_INITIALIZER;
  see(pthread_rwlock_timedrdlock(&l, &invalid));
  see(pthread_rwlock_wrlock(&l));
  see(pthread_rwlock_wrlock(&l));
  see(pthread_rwlock_rdlock(&l));
  see(pthread_rwlock_tryrdlock(&l));
  see(pthread_rwlock_trywrlock(&l));
  see(pthread_rwlock_timedwrlock(&l, &past));
  see(pthread_rwlock_unlock(&l));
  see(pthread_rwlock_rdlock(&l));
  see(pthread_rwlock_tryrdlock(&l));
  see(pthread_rwlock_timedwrlock(&l, &past));
}

static void semaphore_errors(void) {
  sem_t s;
  pthread_barrier_t b;
  see_errno(sem_init(&s, 0, SEM_VALUE_MAX + 1U));
  see_errno(sem_init(&s, 0, SEM_VALUE_MAX));
  see_errno(sem_post(&s));
  see_errno(sem_timedwait(&s, &invalid));
  sem_destroy(&s);
  sem_init(&s, 0, 0);
  see_errno(sem_trywait(&s));
  see_errno(sem_timedwait(&s, &past));
  see_errno(sem_clockwait(&s, CLOCK_BOOTTIME, &past));
  see(pthread_barrier_init(&b, 0, 0));
  see(pthread_barrier_init(&b, 0, 1));
  for (int round = 0; round < 3; ++round) see(pthread_barrier_wait(&b));
}

static void futex_errors(void) {
  int words[2] = {0, 0};
  see_errno(syscall(SYS_futex, words, FUTEX_WAIT_PRIVATE, 1, 0, 0, 0));
  see_errno(syscall(SYS_futex, words, FUTEX_WAIT_PRIVATE, 1, &invalid, 0, 0));
  see_errno(syscall(SYS_futex, words, FUTEX_WAIT_BITSET, 1, 0, 0, 0));
  see_errno(syscall(SYS_futex, (char*)words + 1, FUTEX_WAKE, 1, 0, 0, 0));
  see_errno(syscall(SYS_futex, words, FUTEX_WAKE | FUTEX_CLOCK_REALTIME, 1, 0, 0, 0));
  see_errno(syscall(SYS_futex, words, FUTEX_WAKE, 1, 0, 0, 0));
}

static void other_errors(void) {
  struct timespec t;
  pthread_attr_t attributes;
  pthread_condattr_t clock;
  mtx_t m;
  cnd_t c;
  see_errno(nanosleep(&invalid, 0));
  see(thrd_sleep(&invalid, 0));
  see(clock_nanosleep(CLOCK_MONOTONIC, 0, &invalid, 0));
  see_errno(clock_gettime(99, &t));
  see(timespec_get(&t, 99));
  pthread_attr_init(&attributes);
  see(pthread_attr_setstacksize(&attributes, 1));
  see(pthread_attr_setdetachstate(&attributes, 9));
  see(pthread_setname_np(pthread_self(), "sixteen letters!"));
  see(pthread_join(pthread_self(), 0));
  pthread_condattr_init(&clock);
  see(pthread_condattr_setclock(&clock, CLOCK_BOOTTIME));
  see(mtx_init(&m, mtx_timed) + cnd_init(&c) + mtx_lock(&m));
  see(mtx_trylock(&m));
  see(cnd_timedwait(&c, &m, &invalid));
  see(mtx_unlock(&m));
}

static pthread_key_t key;
static void set_again(void* value) {
  see(1);
  pthread_setspecific(key, value);
}
static void* leave_a_value(void* value) {
  pthread_setspecific(key, value);
  pthread_exit(value);
}
static void key_destructors(void) {
  pthread_t t;
  void* result;
  pthread_key_create(&key, set_again);
  pthread_create(&t, 0, leave_a_value, (void*)7);
  pthread_join(t, &result);
  see((long)result + pthread_key_delete(key));
}

static void see_value(void* value) { see((long)value); }
static pthread_key_t older, newer;
static void* set_both(void* unused) {
  pthread_setspecific(older, (void*)1);
  pthread_setspecific(newer, (void*)2);
  return unused;
}
static void reused_key(void) {
  pthread_t t;
  pthread_key_create(&key, 0);
  pthread_key_create(&older, see_value);
  pthread_key_delete(key);
  pthread_key_create(&newer, see_value);
  pthread_create(&t, 0, set_both, 0);
  pthread_join(t, 0);
  see(pthread_key_delete(older) + pthread_key_delete(newer));
}

static void beside(void* (*other)(void*), void (*own)(void)) {
  pthread_t t;
  pthread_create(&t, 0, other, 0);
  own();
  pthread_join(t, 0);
}
static void linger(void) { usleep(200); }

static pthread_rwlock_t gated = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static void* write_once(void* unused) {
  pthread_rwlock_wrlock(&gated);
  pthread_rwlock_unlock(&gated);
  return unused;
}
static void read_again(void) {
  linger();
  const int error = pthread_rwlock_tryrdlock(&gated);
  see(error);
  for (int left = error == 0 ? 2 : 1; left > 0; --left) pthread_rwlock_unlock(&gated);
}
static void waiting_writer(void) {
  pthread_rwlock_rdlock(&gated);
  beside(write_once, read_again);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static void* signal_once(void* unused) {
  pthread_cond_signal(&changed);
  return unused;
}
static void wait_once(void) {
  pthread_mutex_lock(&mutex);
  see(pthread_cond_timedwait(&changed, &mutex, &past));
  pthread_mutex_unlock(&mutex);
}
static void timed_wait(void) { beside(signal_once, wait_once); }

static int word;
static void* sleep_briefly(void* unused) {
  syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, &(struct timespec){0, 1000000}, 0, 0);
  return unused;
}
static void wake_shared(void) {
  linger();
  see(syscall(SYS_futex, &word, FUTEX_WAKE, 1, 0, 0, 0));
}
static void wake_private(void) {
  linger();
  see(syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 0, 0, 0, 0));
}
static void other_queue(void) { beside(sleep_briefly, wake_shared); }
static void waking_none(void) { beside(sleep_briefly, wake_private); }

/// Those up to `other_queue` have one outcome.
static void (*const cases[])(void) = {mutex_errors,   rwlock_errors,   semaphore_errors, futex_errors,
                                      other_errors,   key_destructors, reused_key,       other_queue,
                                      waiting_writer, timed_wait,      waking_none};
enum { certain_cases = 8 };

unsigned long outcome_of_case(int number) {
  seen = 0;
  cases[number]();
  return seen;
}

#ifndef TURNSTILE_CHECKING
int main(void) {
  for (int number = 0; number < (int)(sizeof cases / sizeof *cases); ++number) {
    for (int run = 0; run < 30; ++run)
      printf("%s(%d, %luUL)\n", number < certain_cases ? "ALWAYS" : "SOMETIMES", number,
             outcome_of_case(number));
  }
}
#endif
