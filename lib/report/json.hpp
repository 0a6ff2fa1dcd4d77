// Reports for programs: one JSON object each, on one line.
#pragma once

#include <string>

#include "core/case.hpp"
#include "litmus/litmus.hpp"
#include "orders/advice.hpp"

namespace turnstile::report {

std::string case_json(const CaseReport& report);

/// With `in_full` each witness has its trace and each file its text, as a page needs.
std::string advice_json(const SubjectRef& subject, const orders::Advice& advice, bool in_full = false);

std::string litmus_json(const std::string& name, Model model, const litmus::Outcomes& outcomes);
std::string subject_json(const SubjectRef& subject);

}  // namespace turnstile::report
