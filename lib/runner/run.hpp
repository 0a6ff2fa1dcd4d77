// From cases to reports: picks the engine, and has the real code confirm whatever it finds.
#pragma once

#include <functional>
#include <vector>

#include "core/budget.hpp"
#include "core/case.hpp"
#include "orders/advice.hpp"
#include "runner/relay.hpp"

namespace turnstile::runner {

/// In this process. Throws Error or Stopped.
Result check_here(const seam::Subject& subject, const Settings& settings, Budget& budget);

/// Each in a process of its own. Reports come in the order of the cases. With a relay, one case runs at a
/// time.
void run_cases(const std::vector<Case>& cases, const std::function<void(const CaseReport&)>& on_report,
               Relay* relay = nullptr);

CaseReport run_case(const Case& checked);

/// In this process, for a debugger: see replay::stop_at_failure.
void stop_at_failure(const Case& replayed);

/// For cases that differ only in size. Throws Error or Stopped.
orders::Advice advise_on(const std::vector<Case>& sizes);

}  // namespace turnstile::runner
