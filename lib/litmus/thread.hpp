// Compiles the body of one litmus process to instructions.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "litmus/litmus.hpp"
#include "litmus/tokens.hpp"

namespace turnstile::litmus {

/// Names and their numbers. A name in another letter case is found too, where that is not ambiguous.
class Scope {
 public:
  [[nodiscard]] std::optional<std::pair<std::string, std::uint32_t>> find(const std::string& name) const;
  [[nodiscard]] bool has_exactly(const std::string& name) const { return numbers_.contains(name); }
  [[nodiscard]] const std::map<std::string, std::uint32_t>& all() const { return numbers_; }
  void add(const std::string& name, std::uint32_t number) { numbers_[name] = number; }

 private:
  std::map<std::string, std::uint32_t> numbers_;
};

/// Skips the words of a type, such as `volatile int`. False if there are none.
bool skip_type(Tokens& tokens);

/// Reads from the opening brace. `parameters` are the locations that the process may use; `is_plain` records
/// which locations have been accessed plainly.
Thread compile_thread(Tokens& tokens, const Scope& parameters, Scope& registers,
                      std::map<LocationId, bool>& is_plain);

}  // namespace turnstile::litmus
