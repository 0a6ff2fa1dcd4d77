// expect: data-race
// An exception is destroyed by its last owner, which may be a pointer or a handler in any thread.
#include <pthread.h>

#include <cassert>
#include <exception>

int alive;
struct Error {
  Error() { ++alive; }
  Error(const Error& /*other*/) { ++alive; }
  ~Error() { --alive; }
};
std::exception_ptr mine, theirs;

void* handle(void* /*unused*/) {
  try {
    std::rethrow_exception(theirs);
  } catch (const Error&) {
    theirs = nullptr;
    assert(alive == 1);
  }
  return nullptr;
}

int main() {
  try {
    try {
      std::rethrow_exception(std::make_exception_ptr(Error()));
    } catch (...) {
      std::throw_with_nested(Error());
    }
  } catch (...) {
    assert(alive == 2);
  }
  assert(alive == 0);

  try {
    try {
      throw Error();
    } catch (...) {
      mine = std::current_exception();
      throw;
    }
  } catch (...) {
    theirs = std::current_exception();
  }
  pthread_t thread;
  pthread_create(&thread, nullptr, handle, nullptr);
  mine = nullptr;
#ifndef FIXED
  [[maybe_unused]] const int seen = alive;
#endif
  pthread_join(thread, nullptr);
  assert(alive == 0);
}
