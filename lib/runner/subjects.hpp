// Finds subjects by name or in C++ files. A user's code is only ever loaded inside a job.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "core/case.hpp"
#include "toolchain/compile.hpp"

namespace turnstile::runner {

SubjectRef refer_to(const seam::Subject& subject);

std::vector<SubjectRef> builtin_subject_list();

/// `text` is a built-in name, a C++ file relative to `folder`, or `FILE:NAME` for one subject of a file.
std::vector<SubjectRef> find_subjects(const std::string& text, const std::filesystem::path& folder,
                                      const CompileFlags& flags);

/// The flags for the first of the cases that these choices or this seed will make.
CompileFlags first_flags(CompileFlags flags, const Choices& choices, const std::optional<Seed>& seed);

const seam::Subject& load(const SubjectRef& subject);

/// The one among a file's subjects that a seed was made for.
const SubjectRef& subject_for(const std::vector<SubjectRef>& subjects, const Seed& seed);

/// Leaves out the process counts that a subject does not support, and rejects a subject that is left with
/// none.
std::vector<Case> make_cases(const std::vector<SubjectRef>& subjects, const Choices& choices,
                             const std::optional<Seed>& seed);

}  // namespace turnstile::runner
