// A net for a subject that was compiled without instrumentation, as in a test program built by hand. Page
// protection confines each thread to its own stack and heap, so a plain write to anything else is refused.
#pragma once

#include <string>
#include <vector>

#include "runtime/control.hpp"
#include "toolchain/module.hpp"

namespace turnstile::runtime {

class Guard {
 public:
  /// Remembers the module's globals, to put them back at the end.
  Guard(const toolchain::Module& module, const Control& control);
  Guard(const Guard&) = delete;
  Guard& operator=(const Guard&) = delete;
  ~Guard();

  /// Called once the subject is constructed: from now on its plain memory is protected during a run.
  void seal(std::size_t arena_used);
  void before_run();
  void after_run();

  [[nodiscard]] bool watches(std::uintptr_t address) const {
    return any_contains(watched_, address) || control_.layout.owner(address);
  }
  /// Whether the subject can reach allocated memory that cannot be protected, since the harness needs it too.
  [[nodiscard]] bool has_blind_spot() const { return has_blind_spot_; }

 private:
  void watch_foreign_memory(std::string_view bytes);
  void add_foreign(Range range);
  void set_protection(bool on);

  const toolchain::Module& module_;
  const Control& control_;
  std::string loaded_data_;
  std::string sealed_data_;
  std::vector<toolchain::Mapping> mappings_;
  std::vector<Range> watched_;
  bool has_blind_spot_ = false;
};

}  // namespace turnstile::runtime
