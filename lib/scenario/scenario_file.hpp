// Scenario files and folders of them, as cases. docs/scenarios.md gives the format.
#pragma once

#include <filesystem>
#include <vector>

#include "core/case.hpp"
#include "toolchain/compile.hpp"

namespace turnstile::scenario {

bool is_scenario_path(const std::filesystem::path& path);

/// `overrides` replace the files' own keys. A folder is searched to any depth, and must hold a scenario.
std::vector<Case> read_scenarios(const std::filesystem::path& path, const Choices& overrides,
                                 const CompileFlags& flags);

}  // namespace turnstile::scenario
