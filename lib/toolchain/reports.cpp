#include "toolchain/reports.hpp"

#include <charconv>

namespace turnstile::toolchain {
namespace {

/// A probe's code has one byte for a size.
constexpr unsigned largest_report = 255;

/// 0 if there is none.
unsigned number_at_end(std::string_view text) {
  text.remove_prefix(text.find_last_not_of("0123456789") + 1);
  unsigned number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

/// What the instructions before a call say of its arguments.
struct ReportArguments {
  std::string_view local;  // The place in the frame whose address is taken.
  unsigned size = 0;
};

ReportArguments arguments_after(std::span<const AssemblyLine> lines) {
  ReportArguments arguments;
  for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
    if (line->kind != AssemblyLine::Kind::instruction) continue;
    const Statement& statement = line->statement;
    if (line->is_inline || is_branch(statement)) break;
    if (arguments.size == 0) arguments.size = number_at_end(constant_second_argument(statement));
    if (arguments.local.empty() && statement.mnemonic == "leaq" && names_frame(statement.operands[0]))
      arguments.local = statement.operands[0];
  }
  return arguments;
}

/// Only the first access of the report's direction can be its own, but spills and reloads may come before it.
const AssemblyLine* repeat_in(std::span<const AssemblyLine> lines, const Report& report,
                              std::string_view local) {
  for (const AssemblyLine& line : lines) {
    if (line.kind != AssemblyLine::Kind::instruction) continue;
    // A copy reports its target, and then its source.
    const std::string_view callee = callee_of(line.statement);
    if (report.writes && reports_plain_access(callee) && !has_part(callee, "write")) continue;
    if (line.is_inline || is_branch(line.statement)) break;
    for (const MemoryUse& use : memory_uses(line.statement).value_or(std::vector<MemoryUse>())) {
      if (use.probe != Probe::update && use.probe != (report.writes ? Probe::write : Probe::read)) continue;
      if (names_frame(use.operand) && use.operand != local) continue;
      return use.size == report.size && (local.empty() || use.operand == local) ? &line : nullptr;
    }
  }
  return nullptr;
}

}  // namespace

bool reports_plain_access(std::string_view callee) {
  return starts_with_any(callee, {"__tsan_read", "__tsan_write", "__tsan_unaligned_read",
                                  "__tsan_unaligned_write", "__tsan_vptr_read"});
}

std::optional<Report> read_report(std::span<const AssemblyLine> lines, std::size_t at) {
  const std::string_view callee = callee_of(lines[at].statement);
  const ReportArguments arguments = arguments_after(lines.first(at));
  Report report{has_part(callee, "write"),
                callee.ends_with("_range") ? arguments.size : number_at_end(callee)};
  if (report.size == 0 || report.size > largest_report) return std::nullopt;
  // A range may be out of line with an instruction of its size.
  if (!callee.ends_with("_range")) report.repeat = repeat_in(lines.subspan(at + 1), report, arguments.local);
  return report;
}

}  // namespace turnstile::toolchain
