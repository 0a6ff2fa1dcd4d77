// Page protection that confines a running thread to its own stack and heap. The shim never touches the
// subject's memory, so a fault here is always a plain access that the search would otherwise miss.
#pragma once

#include <string>
#include <vector>

#include "runtime/control.hpp"
#include "runtime/imports.hpp"
#include "toolchain/module.hpp"

namespace turnstile::runtime {

class Guard {
 public:
  /// Remembers the module's globals, to put them back at the end.
  Guard(const toolchain::Module& module, Imports& imports, Control& control);
  Guard(const Guard&) = delete;
  Guard& operator=(const Guard&) = delete;
  ~Guard();

  /// Called once the subject is constructed: from now on its plain memory is watched. With `keep_ledger`
  /// threads may write it, at the price of a trap for each access.
  void seal(std::size_t arena_used, bool keep_ledger);

  /// Makes a thread's stack and heap accessible.
  void open(ThreadId thread);
  void before_run();
  void after_run();

  /// Lifts the protection, for speed, where a missed access cannot lead to a proof.
  void relax();

  /// Undoes the threads' plain writes.
  void reset();
  /// The bytes that differ from the constructor's, as a string to pass to `apply`.
  [[nodiscard]] std::string changes() const;
  static void apply(std::string_view changes);

  [[nodiscard]] bool watches(std::uintptr_t address) const {
    return arena_.contains(address) || module_.data.contains(address);
  }
  [[nodiscard]] bool switches_each_run() const { return per_run_; }
  /// Whether the subject can reach allocated memory that cannot be protected, since the harness needs it too.
  [[nodiscard]] bool has_blind_spot() const { return has_blind_spot_; }
  [[nodiscard]] bool is_foreign(std::uintptr_t address) const;
  [[nodiscard]] bool is_readable(std::uintptr_t address) const;
  /// Whether thread_local variables that all fibers share have changed.
  [[nodiscard]] bool shared_tls_changed() const;

 private:
  void find_foreign_memory();
  void add_foreign(Range range);
  void protect_all(bool on);
  [[nodiscard]] char sealed_byte(std::uintptr_t address) const;

  const toolchain::Module& module_;
  Imports& imports_;
  Control& control_;
  Range arena_;
  std::string loaded_data_;
  std::string sealed_data_;
  std::string sealed_arena_;
  std::string tls_before_;
  std::vector<toolchain::Mapping> mappings_;
  std::vector<Range> foreign_;  // The system's heap, if the subject can reach it.
  bool may_read_cycles_;
  ThreadId open_ = none;
  bool has_blind_spot_ = false;
  bool sealed_ = false;
  bool relaxed_ = false;
  bool per_run_ = true;  // The host needs the watched pages between runs.
};

}  // namespace turnstile::runtime
