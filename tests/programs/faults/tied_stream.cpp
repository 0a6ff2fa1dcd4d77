// expect: data-race
// Output to cerr flushes cout, which then has a buffer of its own.
#include <pthread.h>

#include <iostream>

void* complain(void* /*unused*/) {
  std::cerr << "a";
  return nullptr;
}

int main() {
  std::ios::sync_with_stdio(false);
  pthread_t thread;
  pthread_create(&thread, nullptr, complain, nullptr);
  std::cout << "b";
  pthread_join(thread, nullptr);
}
