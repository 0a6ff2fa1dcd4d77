// Lets one file, and so one compilation, hold many small programs.
#pragma once

#include <thread>
#include <turnstile/turnstile.hpp>

template <void (*Function)(bool), bool Misuse>
struct Body {
  static constexpr int max_processes = 1;
  explicit Body(int /*processes*/) {}
  static void run(int /*self*/) { Function(Misuse); }
};

template <class... Work>
void together(Work... work) {
  std::thread threads[]{std::thread(work)...};
  for (std::thread& thread : threads) thread.join();
}
