// Decides which functions and variables of libraries a subject may use. A function is modelled, or described
// by what it reads and writes. Any other could hide state from the search, so calling it is refused. The
// module's import table is rewritten, which needs nothing from the way in which the subject was linked.
#pragma once

#include <string>
#include <vector>

#include "toolchain/module.hpp"

namespace turnstile::runtime {

class Imports {
 public:
  Imports(const toolchain::Module& module, Range traps);
  Imports(const Imports&) = delete;
  Imports& operator=(const Imports&) = delete;
  ~Imports();

  /// While on, the module's code may run on fibers only.
  void redirect(bool on);
  /// Why the call or access that landed on `trap` is refused, and what to do instead.
  [[nodiscard]] std::string refusal(std::uintptr_t trap) const;

 private:
  struct Patch {
    void** slot;
    void* other;  // Whichever of the original and its replacement is not in the slot.
  };

  static void swap_all(std::vector<Patch>& patches);
  /// Each import has this much of the traps, since a variable is reached at an offset.
  [[nodiscard]] std::size_t trap_bytes() const { return traps_.size() / module_.imports.size() / 32 * 32; }

  const toolchain::Module& module_;
  Range traps_;
  std::vector<Patch> subject_patches_;
  std::vector<Patch> library_patches_;
  bool redirected_ = false;
};

}  // namespace turnstile::runtime
