#pragma once

#include "litmus/litmus.hpp"

namespace turnstile::testing {

/// The outcomes of a litmus test by brute force: every execution graph that the axioms accept.
litmus::Outcomes enumerate_graphs(const litmus::Test& test);

}  // namespace turnstile::testing
