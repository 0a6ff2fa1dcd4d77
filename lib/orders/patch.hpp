#pragma once

#include <map>
#include <string>
#include <vector>

#include "orders/advice.hpp"

namespace turnstile::orders {

struct Patch {
  std::string diff;                          // Unified, for `git apply` or `patch -p1`.
  std::vector<SiteAdvice> left_out;          // Sites whose order is not written at the call.
  std::map<std::string, std::string> files;  // Their new texts.
};

Patch make_patch(const Advice& advice);

}  // namespace turnstile::orders
