#pragma once

#include <span>
#include <string>

#include "core/case.hpp"

namespace turnstile::report {

/// An inconclusive case is an error there, so that a CI system never shows it as passed.
std::string junit_xml(std::span<const CaseReport> reports);

}  // namespace turnstile::report
