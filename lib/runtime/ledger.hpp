// Records who touches each byte of the subject's plain memory. A byte that one thread alone touches is part
// of that thread's state; a written byte that another thread touches too cannot be modelled.
//
// It is updated from a signal handler, so it allocates only when it is built.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "core/action.hpp"
#include "support/pages.hpp"
#include "support/range.hpp"

namespace turnstile::runtime {

class Ledger {
 public:
  enum class Use : std::uint8_t { read, write, release };

  struct Conflict {
    std::uintptr_t address = 0;
    ThreadId other = none;  // Not always known.
  };

  /// `last` is a thread that runs only after all others have ended, and so conflicts with none.
  Ledger(std::array<Range, 2> ranges, ThreadId last);

  std::optional<Conflict> record(Range bytes, Use use, ThreadId thread);

  /// Every byte that has been written, in the order of first writing.
  [[nodiscard]] std::span<const std::uintptr_t> written() const {
    return {written_.as<std::uintptr_t>(), written_count_};
  }

 private:
  std::array<Range, 2> ranges_;
  ThreadId last_;
  Pages entries_;
  Pages written_;
  std::size_t written_count_ = 0;
};

}  // namespace turnstile::runtime
