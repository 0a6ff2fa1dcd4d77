// Runs one execution at a time on the real code, with no tables.
#pragma once

#include <optional>
#include <vector>

#include "replay/bounds.hpp"
#include "support/hash.hpp"

namespace turnstile::sample {

class Stroller {
 public:
  Stroller(replay::Execution& execution, const replay::Bounds& bounds, replay::Stalls& stalls, Random& random)
      : execution_(execution), bounds_(bounds), stalls_(stalls), random_(random) {}

  /// By priority as in scheduler.hpp, or else at random. Returns a violation of safety, if it meets one.
  std::optional<Schedule> stroll(bool by_priority);

 private:
  ThreadId next_thread(bool by_priority);
  Choice choice_for(ThreadId thread);

  replay::Execution& execution_;
  const replay::Bounds& bounds_;
  replay::Stalls& stalls_;
  Random& random_;
  std::vector<std::int64_t> priorities_;
  std::vector<ThreadId> ready_;
  std::int64_t lowest_ = 0;
  std::size_t usual_length_ = 64;
  std::size_t mean_gap_ = 2;
  std::size_t streak_ = 0;
};

}  // namespace turnstile::sample
