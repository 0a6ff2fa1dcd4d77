#include "toolchain/assembly.hpp"

#include <optional>
#include <span>

#include "toolchain/assembly_lines.hpp"
#include "toolchain/prologue.hpp"
#include "toolchain/reports.hpp"

namespace turnstile::toolchain {
namespace {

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
      const std::size_t at = lines.size() - rest.size();
      if (line.text.starts_with(".loc")) bound_ = 0;
      if (line.kind == Kind::label) is_destructor_ = names_destructor(line.text);
      if (line.kind == Kind::unreadable) out_ += refusal_probe(Probe::assembly, line.statement.mnemonic);
      if (line.kind == Kind::instruction && !line.is_inline && is_redundant(line.statement)) {
        if (reports_plain_access(callee_of(line.statement))) keep(read_report(lines, at));
        echo_.reset();
        continue;
      }
      if (line.kind == Kind::instruction) probe(lines, at);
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

  void keep(const std::optional<Report>& report) {
    bound_ = 0;
    if (!report) return;
    if (!report->writes) reported_load_ = report->repeat;
    if (report->repeat != nullptr) return;
    // GCC reports just the bytes of a bit-field that is read, and may load a whole word for them.
    if (!is_clang_ && !report->writes && report->size < sizeof(void*)) bound_ = report->size;
    const Probe probe = report->writes ? Probe::reported_write
                        : bound_ != 0  ? Probe::bounding_read
                                       : Probe::reported_read;
    out_ += access_probe({probe, report->size, at_first_argument()});
  }

  /// For a plain load. GCC does not report an argument that it passes by value, and may load more than that.
  void narrow(MemoryUse& use, std::span<const AssemblyLine> lines, std::size_t at) const {
    if (is_clang_ || &lines[at] == reported_load_ || at == 0 || at + 1 == lines.size()) return;
    if (lines[at - 1].is_inline || lines[at + 1].is_inline) return;
    use.size = unmasked_size(lines[at - 1].statement, lines[at].statement, lines[at + 1].statement)
                   .value_or(use.size);
    if (bound_ != 0 && use.size > bound_) use.probe = Probe::bounded_read;
  }

  void probe(std::span<const AssemblyLine> lines, std::size_t at) {
    const Statement& statement = lines[at].statement;
    const bool is_inline = lines[at].is_inline;
    const std::optional<std::vector<MemoryUse>> uses = memory_uses(statement);
    if (!uses || (is_inline && reaches_out(statement))) {
      out_ += refusal_probe(is_inline ? Probe::assembly : Probe::instruction, statement.mnemonic);
      return;
    }
    for (MemoryUse use : *uses) {
      if (is_sealed_ && use.probe <= Probe::update && is_in_own_frame(use.operand)) continue;
      if (use.probe == echo_) use.probe = echo_ == Probe::read ? Probe::read_or_echo : Probe::write_or_echo;
      if (use.probe == Probe::read) narrow(use, lines, at);
      out_ += access_probe(use);
    }
    if (is_branch(statement)) bound_ = 0;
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
  const AssemblyLine* reported_load_ = nullptr;  // It stands for a report too.
  unsigned bound_ = 0;                           // The size of a bounding read in this statement.
  std::optional<Prologue> prologue_;
};

}  // namespace

std::string add_probes(std::string_view assembly) { return ProbePass().run(assembly); }

}  // namespace turnstile::toolchain
