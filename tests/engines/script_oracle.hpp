#pragma once

#include "engines/script.hpp"

namespace turnstile::testing {

struct Judgement {
  bool is_unsafe = false;
  bool hangs = false;
  bool is_complete = true;  // No loop that stores was cut short, so there is nothing else.
};

/// By brute force: every interleaving and every choice of stores, put before the axioms.
Judgement judge(const Script& script);

}  // namespace turnstile::testing
