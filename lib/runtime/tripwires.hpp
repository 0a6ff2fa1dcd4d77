// A net for a test program that is only partly instrumented, as when it links a library of its own. While a
// fiber runs, each function that lacks the mark of toolchain/assembly.hpp starts with an undefined
// instruction.
#pragma once

#include <map>
#include <string>

#include "runtime/processor.hpp"
#include "toolchain/module.hpp"

namespace turnstile::runtime {

class Tripwires {
 public:
  explicit Tripwires(const toolchain::Module& module);
  Tripwires(const Tripwires&) = delete;
  Tripwires& operator=(const Tripwires&) = delete;
  ~Tripwires();

  /// False if the program has no symbols or no marks, so that nothing can be told of its code.
  [[nodiscard]] bool are_laid() const { return are_laid_; }
  /// Empty unless a tripwire is there.
  [[nodiscard]] std::string function_at(std::uintptr_t instruction) const;
  /// Lays again those that the host has stepped on.
  void before_run();
  /// From a signal handler: the host needs a function of the program. False if there is no tripwire there.
  static bool let_host_pass(std::uintptr_t instruction);

 private:
  struct Wire {
    std::string_view name;
    std::array<std::uint8_t, undefined_instruction.size()> original;
  };

  static inline Tripwires* current = nullptr;
  std::map<std::uintptr_t, Wire> wires_;
  bool are_laid_ = false;
  bool is_dirty_ = true;
};

}  // namespace turnstile::runtime
