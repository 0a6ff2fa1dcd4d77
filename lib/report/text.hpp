// Reports for people. Whatever comes from a user's files is made printable first.
#pragma once

#include <span>
#include <string>

#include "core/case.hpp"
#include "orders/advice.hpp"

namespace turnstile::report {

struct Style {
  bool colour = false;
  bool expected_traces = true;  // Show the trace even of a violation that a scenario expects.
  std::size_t name_width = 0;

  enum class Tone : std::uint8_t { good, bad, unsure, faint };
  [[nodiscard]] std::string paint(std::string_view text, Tone tone) const;
};

/// Left-aligned columns, two spaces apart.
std::vector<std::string> align(const std::vector<std::vector<std::string>>& rows);

std::string trace_text(const Witness& witness, const Style& style);
/// The limits and notes of many cases, each of which is spelt out once, at the end.
class Remarks {
 public:
  /// Its mark, such as "[2]".
  std::string add(const std::string& remark);
  [[nodiscard]] std::string text() const;

 private:
  std::vector<std::string> remarks_;
};

std::string case_text(const CaseReport& report, const Style& style, Remarks* remarks = nullptr);
std::string summary_text(std::span<const CaseReport> reports);

std::string advice_text(const SubjectRef& subject, const orders::Advice& advice, const Style& style);

/// One sentence on what the advice amounts to, and for which sizes.
std::string advice_summary(const SubjectRef& subject, const orders::Advice& advice);

}  // namespace turnstile::report
