#pragma once

#include <span>
#include <string>

#include "diagram/diagram.hpp"

namespace turnstile::report {

std::string dot_text(std::string_view subject, std::span<const diagram::StateMachine> machines);

/// Runs Graphviz.
std::string svg_from_dot(const std::string& dot);

}  // namespace turnstile::report
