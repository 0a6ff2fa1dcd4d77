// Sums up the journal of a run, word by word.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "core/shared_code.hpp"
#include "runtime/control.hpp"

namespace turnstile::runtime {

struct Footprint {
  struct Detail {
    Value original = 0;  // The whole word, before and after the run.
    Value final = 0;
    std::uint32_t first_read = none;  // Entries of the journal.
    std::uint32_t first_write = none;
  };

  std::vector<Touch> touches;  // By address.
  std::vector<Detail> details;
  std::optional<std::uint32_t> use_after_free;  // An entry that touches what the same run has freed.
};

/// Undoes the run's writes, and empties the journal.
void roll_back(Journal& journal);

/// Leaves memory as the run did. Words for which `is_wanted` is false are left out.
void sum_up(Journal& journal, const std::optional<Fault>& fault,
            const std::function<bool(std::uintptr_t, const Entry&)>& is_wanted, Footprint& footprint);

}  // namespace turnstile::runtime
