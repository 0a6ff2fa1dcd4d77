// What the pass over assembly needs to know of this processor.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "toolchain/assembly.hpp"

namespace turnstile::toolchain {

struct Statement {
  std::string_view mnemonic;
  std::vector<std::string_view> operands;
  bool has_prefix = false;  // `lock` or `rep`.
};

std::string_view comment_sign();
bool is_prefix(std::string_view word);
/// Whether it makes runs differ, orders memory, or touches it in a way that no probe describes.
bool is_unknowable(const Statement& statement);
/// Whether it touches memory or leaves the function.
bool reaches_out(const Statement& statement);
/// Code that reports the statement's accesses, or nothing.
std::string access_probe(const Statement& statement);
std::string refusal_probe(Probe why);

}  // namespace turnstile::toolchain
