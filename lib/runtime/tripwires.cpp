#include "runtime/tripwires.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "toolchain/assembly.hpp"
#include "toolchain/debug_info.hpp"

namespace turnstile::runtime {
namespace {

void put_code(std::uintptr_t address, std::span<const std::uint8_t> bytes) {
  auto* const code = reinterpret_cast<char*>(address);
  std::memcpy(code, bytes.data(), bytes.size());
  __builtin___clear_cache(code, code + bytes.size());
}

/// The compiler's own helpers and the start-up code, which touch nothing that threads share.
bool is_support_code(std::string_view name) {
  const auto starts = [&](auto... prefixes) { return (... || name.starts_with(prefixes)); };
  // The helpers for arithmetic end in the type and the number of their operands, as __divti3 does.
  const std::string_view end = name.substr(name.size() - std::min<std::size_t>(name.size(), 3));
  const bool is_arithmetic = starts("__") && end.size() == 3 && std::strchr("hsdxt", end[0]) != nullptr &&
                             std::strchr("ifc", end[1]) != nullptr && end[2] >= '2' && end[2] <= '4';
  const bool is_conversion = starts("__fix", "__float") && name.find('_', 2) == std::string_view::npos;
  return is_arithmetic || is_conversion || name == "_start" || name == "atexit" ||
         starts("__clang_call_terminate", "__do_global_dtors_aux", "__sfp_handle_exceptions", "__ubsan_");
}

}  // namespace

Tripwires::Tripwires(const toolchain::Module& module) {
  bool has_marks = false;
  for (const auto& [code, name] : toolchain::functions_near(module.code.begin)) {
    const bool is_marked = toolchain::is_marked(code.data());
    has_marks |= is_marked;
    if (is_marked || is_support_code(name) || !module.code.contains(code.begin) ||
        code.size() < undefined_instruction.size())
      continue;
    Wire& wire = wires_[code.begin];
    wire.name = name;
    std::memcpy(wire.original.data(), code.data(), wire.original.size());
  }
  const std::uintptr_t start =
      module.code.begin - (module.code.begin % static_cast<std::uintptr_t>(getpagesize()));
  are_laid_ = has_marks && mprotect(reinterpret_cast<void*>(start), module.code.end - start,
                                    PROT_READ | PROT_WRITE | PROT_EXEC) == 0;
  if (!are_laid_) wires_.clear();
  current = this;
}

Tripwires::~Tripwires() {
  for (const auto& [address, wire] : wires_) put_code(address, wire.original);
  current = nullptr;
}

std::string Tripwires::function_at(std::uintptr_t instruction) const {
  const auto found = wires_.find(instruction);
  return found == wires_.end() ? "" : toolchain::demangle(std::string(found->second.name).c_str());
}

void Tripwires::before_run() {
  if (!std::exchange(is_dirty_, false)) return;
  for (const auto& [address, wire] : wires_) put_code(address, undefined_instruction);
}

bool Tripwires::let_host_pass(std::uintptr_t instruction) {
  if (current == nullptr || !current->wires_.contains(instruction)) return false;
  put_code(instruction, current->wires_[instruction].original);
  current->is_dirty_ = true;
  return true;
}

}  // namespace turnstile::runtime
