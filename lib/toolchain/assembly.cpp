#include "toolchain/assembly.hpp"

#include <optional>
#include <span>

#include "toolchain/assembly_lines.hpp"
#include "toolchain/prologue.hpp"

namespace turnstile::toolchain {
namespace {

bool reports_plain_access(std::string_view callee) {
  return starts_with_any(callee, {"__tsan_read", "__tsan_write", "__tsan_unaligned_read",
                                  "__tsan_unaligned_write", "__tsan_vptr_read"});
}

bool names_destructor(std::string_view label) {
  return label.ends_with("D0Ev:") || label.ends_with("D1Ev:") || label.ends_with("D2Ev:");
}

/// `lines` start with the function's first part, and may go on beyond its end.
bool can_be_sealed(std::span<const AssemblyLine> lines) {
  using Kind = AssemblyLine::Kind;
  std::vector<const Statement*> body;
  bool has_ended = false;
  for (const AssemblyLine& line : lines.subspan(1)) {
    if (line.is_inline || line.kind == Kind::starts_part) return false;
    if (line.kind == Kind::gives_size && has_ended) break;
    if (line.kind == Kind::instruction) body.push_back(&line.statement);
    has_ended |= line.kind == Kind::ends_part;
  }
  return keeps_frame_to_itself(body);
}

class ProbePass {
 public:
  std::string run(std::string_view assembly) {
    out_.reserve(2 * assembly.size());
    const std::vector<AssemblyLine> lines = read_assembly(assembly);
    is_clang_ = std::ranges::any_of(lines, [](const AssemblyLine& line) {
      return !line.is_inline && line.text.starts_with(".ident") && has_part(line.text, "clang");
    });
    for (std::span rest(lines); !rest.empty(); rest = rest.subspan(1)) {
      const AssemblyLine& line = rest.front();
      if (line.kind == Kind::label) is_destructor_ = names_destructor(line.text);
      if (line.kind == Kind::unreadable) out_ += refusal_probe(Probe::assembly, line.statement.mnemonic);
      if (line.kind == Kind::instruction && !line.is_inline && is_redundant(line.statement)) {
        echo_.reset();
        continue;
      }
      if (line.kind == Kind::instruction) probe(line.statement, line.is_inline);
      out_.append(line.prefixes).append(line.text).push_back('\n');
      if (line.is_inline || line.kind == Kind::ends_part) prologue_.reset();
      if (line.kind == Kind::instruction && prologue_) out_ += prologue_->after(line.statement);
      if (line.kind == Kind::starts_part) prologue_.emplace();
      if (line.kind == Kind::starts_part) is_sealed_ = can_be_sealed(rest);
      if (line.kind == Kind::starts_part || line.kind == Kind::starts_cold_part) mark();
      if (line.kind == Kind::ends_part) is_sealed_ = false;
    }
    return std::move(out_);
  }

 private:
  using Kind = AssemblyLine::Kind;

  void mark() {
    out_ += ".byte ";
    for (const std::uint8_t byte : is_sealed_ ? sealed_mark : function_mark)
      out_ += std::to_string(byte) + ",";
    out_.back() = '\n';
  }

  [[nodiscard]] bool is_redundant(const Statement& statement) const {
    const std::string_view callee = callee_of(statement);
    // A constructor's store is a write whatever the memory held.
    if (callee == "__tsan_vptr_update") return !is_destructor_;
    return reports_plain_access(callee) || (echo_ == Probe::read && is_atomic_load(statement));
  }

  void probe(const Statement& statement, bool is_inline) {
    const std::optional<std::vector<MemoryUse>> uses = memory_uses(statement);
    if (!uses || (is_inline && reaches_out(statement))) {
      out_ += refusal_probe(is_inline ? Probe::assembly : Probe::instruction, statement.mnemonic);
      return;
    }
    for (MemoryUse use : *uses) {
      if (is_sealed_ && use.probe <= Probe::update && is_in_own_frame(use.operand)) continue;
      if (use.probe == echo_) use.probe = echo_ == Probe::read ? Probe::read_or_echo : Probe::write_or_echo;
      out_ += access_probe(use);
    }
    if (is_branch(statement)) echo_ = echo_after(callee_of(statement));
  }

  /// Two calls stand for an access that stays in the code, somewhere before the next branch or call.
  [[nodiscard]] std::optional<Probe> echo_after(std::string_view callee) const {
    if (callee == "__tsan_vptr_update") return Probe::write;
    if (is_clang_ && callee.starts_with("__tsan_atomic") && callee.ends_with("_load")) return Probe::read;
    return std::nullopt;
  }

  std::string out_;
  bool is_clang_ = false;
  bool is_sealed_ = false;
  bool is_destructor_ = false;
  std::optional<Probe> echo_;
  std::optional<Prologue> prologue_;
};

}  // namespace

std::string add_probes(std::string_view assembly) { return ProbePass().run(assembly); }

}  // namespace turnstile::toolchain
