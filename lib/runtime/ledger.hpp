// The plain memory of isolated threads. A byte that one thread alone touches is part of that thread's state;
// a written byte that another thread touches too needs the mode in which threads share memory.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>

#include "core/shared_code.hpp"

namespace turnstile::runtime {

class Ledger {
 public:
  struct Conflict {
    std::uintptr_t address = 0;
    ThreadId other = none;  // Not always known.
  };

  /// `last` is a thread that runs only after all others have ended, and so conflicts with none.
  explicit Ledger(ThreadId last) : last_(last) {}

  /// `original` is the word before the run, and `touch` what the run did to it.
  std::optional<Conflict> record(const Touch& touch, Value original, ThreadId thread);
  /// Whether any thread has read or written one of these bytes.
  [[nodiscard]] bool has_touched(std::uintptr_t address, std::size_t size) const;
  /// Grows whenever `has_touched` may have changed.
  [[nodiscard]] std::size_t version() const { return version_; }

  /// Undoes the threads' writes.
  void reset() const;
  /// The bytes that differ from the constructor's, as a string to pass to `apply`.
  [[nodiscard]] std::string changes() const;
  static void apply(std::string_view changes);

 private:
  enum Use : std::uint8_t { reading, writing, releasing, uses };
  /// For each byte and use: nobody (0), one thread (its number plus one), or several.
  using Users = std::array<std::array<std::uint8_t, uses>, sizeof(Value)>;

  ThreadId last_;
  std::unordered_map<std::uintptr_t, Users> users_;
  std::map<std::uintptr_t, char> originals_;  // Of each byte that has been written.
  std::size_t version_ = 0;
};

}  // namespace turnstile::runtime
