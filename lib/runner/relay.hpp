// Joins the processes that run one case on several machines. Each is a child of its rank, so that a subject
// cannot harm the run, and the rank passes its messages on.
#pragma once

#include <memory>

#include "core/crew.hpp"

namespace turnstile::runner {

class Relay {
 public:
  Relay() = default;
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;
  virtual ~Relay() = default;

  [[nodiscard]] virtual bool leads() const = 0;
  /// Every rank calls these for each case. The first throws Stopped if some rank will not run it.
  virtual void open() = 0;
  virtual void close() = 0;
  /// In the child.
  virtual std::unique_ptr<Crew> join() = 0;
  /// Passes messages on for a moment. False once the leader is done, so that the child is not needed.
  virtual bool attend() = 0;
};

}  // namespace turnstile::runner
