// Stress on real threads, for a set time. It models nothing, so it runs any C++, and sees only what this
// processor happens to do. Each execution has a process of its own, so globals start afresh and a hang can be
// ended.
#pragma once

#include <turnstile/detail/seam.hpp>

#include "core/budget.hpp"
#include "core/result.hpp"
#include "engines/native/threads.hpp"

namespace turnstile::native {

/// A failure comes as a witness without a trace. If it is a hang the verdict is only `inconclusive`.
Result run(const seam::Subject& subject, const Settings& settings, Budget& budget,
           Connector connect = nullptr);

}  // namespace turnstile::native
