#include "runtime/audit.hpp"

#include <fmt/ranges.h>

#include <cstdlib>

#include "runtime/library/hooks.hpp"
#include "support/support.hpp"
#include "toolchain/compile.hpp"

namespace turnstile::testing {
namespace {

/// Sets a variable of the environment for as long as it lives.
class Exported {
 public:
  Exported(const char* name, const char* value) : name_(name) {
    if (const char* old = std::getenv(name)) old_ = old;
    setenv(name, value, 1);
  }
  Exported(const Exported&) = delete;
  Exported& operator=(const Exported&) = delete;
  ~Exported() { old_ ? setenv(name_, old_->c_str(), 1) : unsetenv(name_); }

 private:
  const char* name_;
  std::optional<std::string> old_;
};

/// Names that share a stand-in count as one.
Words hooks_not_among(const std::set<const void*>& called) {
  runtime::Hooks hooks;
  for (const auto add : {runtime::add_allocation, runtime::add_bytes, runtime::add_containers,
                         runtime::add_exceptions, runtime::add_printing, runtime::add_errors,
                         runtime::add_malloc, runtime::add_operators, runtime::add_streams})
    add(hooks);
  Words names;
  for (const auto& [name, function] : hooks.all()) {
    if (!called.contains(function)) names.emplace_back(name);
  }
  return names;
}

}  // namespace

TEST_CASE("the journal holds all that a stretch reads and writes, under either compiler",
          "[runtime][large]") {
  const Folder folder;
  std::set<const void*> called;
  std::uint64_t seed = 0;
  for (unsigned round = 0; round < scaled(1); ++round) {
    for (const auto& [c, cxx] : {std::pair{"gcc", "g++"}, std::pair{"clang-19", "clang++-19"}}) {
      const Exported c_compiler("CC", c);
      const Exported cxx_compiler("CXX", cxx);
      for (const bool is_c : {true, false}) {
        constexpr unsigned cases = 250;
        const std::string written =
            source_path("tests/programs/audit/") + (is_c ? "calls.c" : "containers.cpp");
        const std::string source =
            folder.write(is_c ? "a.c" : "a.cpp", generate_audited(++seed, cases, written));
        const CompileFlags flags{.options = is_c == (round % 2 == 0) ? Words{"-march=native"} : Words{}};
        Audit found = audit(toolchain::compile(source, flags), seed);
        INFO((is_c ? c : cxx) << ", seed " << seed << ":\n" << fmt::to_string(fmt::join(found.faults, "\n")));
        CHECK(found.faults.empty());
        CHECK(found.stretches > cases);
        called.merge(found.called);
      }
    }
  }
  const Words missed = hooks_not_among(called);
  INFO("each of these needs a case in tests/programs/audit: " << fmt::to_string(fmt::join(missed, " ")));
  CHECK(missed.empty());
}

}  // namespace turnstile::testing
