#include "runner/subjects.hpp"

#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <map>
#include <optional>

#include "runner/isolate.hpp"
#include "runner/wire.hpp"
#include "subjects/builtin.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/limits.hpp"
#include "toolchain/loading.hpp"

namespace turnstile::runner {
namespace {

namespace fs = std::filesystem;

constexpr double loading_seconds = 5;

std::vector<SubjectRef> refer_to_all(const seam::Subject* first) {
  std::vector<SubjectRef> subjects;
  for (const seam::Subject* subject = first; subject != nullptr; subject = subject->next)
    subjects.push_back(refer_to(*subject));
  std::ranges::reverse(subjects);
  return subjects;
}

const seam::Subject* open_library(const std::string& library, const fs::path& file) {
  // What its globals allocate must lie in the one heap that the machine knows how to protect.
  mallopt(M_MMAP_MAX, 0);
  const seam::Subject* const subjects =
      toolchain::load_library(library, file.stem(), absolute(file).lexically_normal());
  mallopt(M_MMAP_MAX, 65536);
  return subjects;
}

/// A program learns its size from a macro, so each size is compiled.
SubjectRef sized(SubjectRef subject, const Settings& settings) {
  if (subject.is_program && !subject.file.empty() && subject.flags.processes != settings.processes) {
    subject.flags.processes = settings.processes;
    subject.library = toolchain::compile(subject.file, subject.flags);
  }
  for (const std::string& site :
       subject.arguments.empty() ? std::vector<std::string>() : settings.allowed_races)
    subject.arguments.push_back("--allow-race=" + site);
  return subject;
}

std::vector<SubjectRef> subjects_in_file(const fs::path& file, const CompileFlags& flags) {
  static std::map<std::string, std::string> listings;  // By library, whose name stands for its contents.
  if (!is_regular_file(file)) reject("{}: no such file", file.string());
  const std::string library = toolchain::compile(file, flags);
  if (!listings.contains(library)) {
    const JobEnd end = run_job({"loading", {.timeout = loading_seconds}, [&](Budget& /*budget*/) {
                                  return pack(refer_to_all(open_library(library, file)));
                                }});
    if (end.how != JobEnd::How::returned)
      reject("{}: its static initialisers do not complete: {}", file.string(), end.text);
    listings[library] = end.text;
  }
  auto subjects = unpack<std::vector<SubjectRef>>(listings[library]);
  if (subjects.empty()) {
    reject(
        R"({}: has no main and registers no subject; add a main, TURNSTILE_LOCK(Type, "name"); or TURNSTILE_TEST(Type, "name");)",
        file.string());
  }
  for (SubjectRef& subject : subjects) {
    if (std::ranges::count(subjects, subject.name, &SubjectRef::name) > 1)
      reject(R"({}: two subjects are named "{}")", file.string(), subject.name);
    const std::string path = short_path(file.lexically_normal());
    subject.library = library;
    subject.file = file;
    subject.flags = flags;
    if (subject.is_program) subject.name = file.stem();
    subject.arguments = flags.words();
    subject.arguments.insert(subject.arguments.begin(), (path.starts_with('-') ? "./" : "") + path +
                                                            (subjects.size() > 1 ? ":" + subject.name : ""));
  }
  return subjects;
}

SubjectRef named(const std::vector<SubjectRef>& subjects, std::string_view name) {
  auto found = std::ranges::find(subjects, name, &SubjectRef::name);
  if (found == subjects.end())
    found =
        std::ranges::find(subjects, fold(name), [](const SubjectRef& subject) { return fold(subject.name); });
  if (found != subjects.end()) return *found;
  std::vector<std::string_view> names;
  names.reserve(subjects.size());
  for (const SubjectRef& subject : subjects) names.emplace_back(subject.name);
  reject_unknown("subject", name, names);
}

bool is_cpp_file(std::string_view text) {
  const std::string extension = fold(fs::path(text).extension().string());
  return std::ranges::count(spelled(".cpp", ".cc", ".cxx", ".c++", ".c", ".hpp", ".hh", ".hxx", ".h"),
                            extension) != 0;
}

}  // namespace

SubjectRef refer_to(const seam::Subject& subject) {
  return {.name = subject.name,
          .min_processes = subject.min_processes,
          .max_processes = subject.max_processes,
          .is_lock = subject.lock != nullptr,
          .has_coordinator = subject.coordinate != nullptr,
          .source = subject.file != nullptr ? subject.file : subject.where.file_name(),
          .linked = &subject,
          .is_program = subject.main != nullptr};
}

std::vector<SubjectRef> builtin_subject_list() {
  std::vector<SubjectRef> subjects = refer_to_all(builtin_subjects());
  for (SubjectRef& subject : subjects) subject.arguments = {subject.name};
  return subjects;
}

std::vector<SubjectRef> find_subjects(const std::string& text, const fs::path& folder,
                                      const CompileFlags& flags) {
  if (is_cpp_file(trim(text))) return subjects_in_file(folder / trim(text), flags);
  for (std::size_t colon = text.find(':'); colon != std::string::npos; colon = text.find(':', colon + 1)) {
    const std::string_view file = trim(std::string_view(text).substr(0, colon));
    if (is_cpp_file(file)) return {named(subjects_in_file(folder / file, flags), text.substr(colon + 1))};
  }
  if (text.find_first_of("/.") != std::string::npos) {
    std::error_code ignored;
    reject("{}: {}", text,
           exists(folder / text, ignored) ? "is not a C++ file or a C file" : "no such file or folder");
  }
  return {named(builtin_subject_list(), text)};
}

CompileFlags first_flags(CompileFlags flags, const Choices& choices, const std::optional<Seed>& seed) {
  flags.processes = seed ? seed->processes : combinations(choices).front().processes;
  return flags;
}

const seam::Subject& load(const SubjectRef& subject) {
  if (subject.linked != nullptr) return *subject.linked;
  return *named(refer_to_all(open_library(subject.library, subject.file)), subject.name).linked;
}

const SubjectRef& subject_for(const std::vector<SubjectRef>& subjects, const Seed& seed) {
  if (subjects.size() == 1) return subjects[0];
  const auto found = std::ranges::find(subjects, seed.subject,
                                       [](const SubjectRef& subject) { return subject_tag(subject.name); });
  if (found == subjects.end())
    reject("the seed was made for none of this file's subjects; name one, as in {}",
           subjects[0].arguments[0]);
  return *found;
}

std::vector<Case> make_cases(const std::vector<SubjectRef>& subjects, const Choices& choices,
                             const std::optional<Seed>& seed) {
  std::vector<Settings> all = combinations(choices);
  if (seed) {
    const Settings limited = all.front();
    all = {seed->settings()};
    all[0].timeout = limited.timeout;
    all[0].memory = limited.memory;
    all[0].allowed_races = limited.allowed_races;
  }
  std::vector<Case> cases;
  for (const SubjectRef& subject : seed ? std::vector{subject_for(subjects, *seed)} : subjects) {
    const std::size_t before = cases.size();
    for (Settings settings : all) {
      validate(settings);
      if (!seed && !choices.contains("processes")) {
        settings.processes =
            std::max(subject.min_processes,
                     std::min(settings.processes,
                              subject.max_processes == 0 ? limits::processes : subject.max_processes));
      }
      if (settings.processes <= limits::processes && subject.supports(settings.processes))
        cases.push_back({sized(subject, settings), settings, seed});
    }
    if (cases.size() == before)
      reject(R"("{}" supports {} processes, not {})", subject.name, subject.supported(),
             all.front().processes);
    if (cases.size() > limits::cases) reject("more than the limit of {} cases", limits::cases);
  }
  return cases;
}

}  // namespace turnstile::runner
