// The shim, plus the macros that register a subject. In production the macros expand to nothing.
#pragma once

#include <turnstile/atomic.hpp>

#ifdef TURNSTILE_CHECKING

/// Exists only in a file that registers a subject, which is how the harness tells that from a program.
extern "C" {
[[gnu::visibility("default")]] inline bool turnstile_registers = false;
}

namespace turnstile::seam {

template <class T>
concept Lock = requires(T& subject) {
  subject.lock(0);
  subject.unlock(0);
};

template <class T>
concept Test = requires(T& subject) { subject.run(0); };

template <class T>
Subject describe(const char* name, Where where) {
  static_assert(std::is_constructible_v<T, int>, "a subject is constructed from the process count");
  Subject subject{.name = name, .where = where, .backend = &backend};
  subject.create = [](int processes) -> void* {
    T* const object = new T(processes);  // Named, so that debug information gives the block its type.
    return object;
  };
  if constexpr (requires { T::min_processes; }) subject.min_processes = T::min_processes;
  if constexpr (requires { T::max_processes; }) subject.max_processes = T::max_processes;
  if constexpr (requires(T& object, const std::stop_token& stop) { object.coordinate(stop); }) {
    subject.coordinate = [](void* object, const std::stop_token& stop) {
      static_cast<T*>(object)->coordinate(stop);
    };
  } else {
    static_assert(!requires { &T::coordinate; }, "coordinate takes a std::stop_token");
  }
  if constexpr (requires(T& object) { object.finish(); }) {
    subject.finish = [](void* object) { static_cast<T*>(object)->finish(); };
  } else {
    static_assert(!requires { &T::finish; }, "finish takes no arguments");
  }
  return subject;
}

template <Lock T>
Subject describe_lock(const char* name, Where where = Where::current()) {
  Subject subject = describe<T>(name, where);
  subject.lock = [](void* object, int self) { static_cast<T*>(object)->lock(self); };
  subject.unlock = [](void* object, int self) { static_cast<T*>(object)->unlock(self); };
  return subject;
}

template <Test T>
Subject describe_test(const char* name, Where where = Where::current()) {
  Subject subject = describe<T>(name, where);
  subject.run = [](void* object, int self) { static_cast<T*>(object)->run(self); };
  return subject;
}

/// The subjects of this program or shared object, last registered first.
[[gnu::visibility("hidden")]] inline const Subject* registered = nullptr;

class [[gnu::visibility("hidden")]] Registration {
 public:
  explicit Registration(const Subject& subject) noexcept : subject_(subject) {
    subject_.next = registered;
    registered = &subject_;
    turnstile_registers = true;
  }

 private:
  Subject subject_;
};

}  // namespace turnstile::seam

/// How the harness finds the subjects of a file that it has compiled and loaded.
extern "C" [[gnu::used, gnu::visibility("default")]] inline const turnstile::seam::Subject*
turnstile_subjects() {
  return turnstile::seam::registered;
}

#define TURNSTILE_JOIN_TOKENS(a, b) a##b
#define TURNSTILE_JOIN(a, b) TURNSTILE_JOIN_TOKENS(a, b)
#define TURNSTILE_REGISTER(subject) \
  static ::turnstile::seam::Registration TURNSTILE_JOIN(turnstile_registration_, __COUNTER__)(subject)

#define TURNSTILE_LOCK(Type, name) TURNSTILE_REGISTER(::turnstile::seam::describe_lock<Type>(name))
#define TURNSTILE_TEST(Type, name) TURNSTILE_REGISTER(::turnstile::seam::describe_test<Type>(name))

#else

#define TURNSTILE_LOCK(Type, name) static_assert(sizeof(Type) > 0, name)
#define TURNSTILE_TEST(Type, name) static_assert(sizeof(Type) > 0, name)

#endif
