// Source text for seeded programs of everyday C++: structs, bit-fields, locals shared by reference, retries
// with side effects and condition variables.
#pragma once

#include <string>

namespace turnstile::testing {

/// The body of one program's function, which ends by setting the global `outcome` from all that it has
/// shared.
std::string generated_body(unsigned seed);

/// A file that registers the programs of the first `count` seeds, in order.
std::string generated_file(unsigned count);

}  // namespace turnstile::testing
