// What the tests share: scratch folders, running the program, and checking one subject.
#pragma once

#include <filesystem>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "core/case.hpp"
#include "support/catch.hpp"

namespace turnstile::testing {

using Json = nlohmann::json;
using Words = std::vector<std::string>;

/// Its name has a space and an accent, so every test that uses one tests such paths too.
class Folder {
 public:
  Folder();
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder();

  /// Returns the file's path.
  std::string write(const std::string& name,
                    std::string_view bytes) const;  // NOLINT(modernize-use-nodiscard)
  [[nodiscard]] std::string path(const std::string& name = {}) const {
    return name.empty() ? root_ : root_ / name;
  }
  [[nodiscard]] std::string read(const std::string& name) const;

 private:
  std::filesystem::path root_;
};

struct Output {
  int status = 0;
  std::string out;
  std::string err;

  [[nodiscard]] std::vector<Json> objects() const;
  [[nodiscard]] Json object() const { return objects().at(0); }
};

Output run_program(const Words& words, std::string_view input = {});
Output run_turnstile(Words arguments);

std::string source_path(const std::string& relative);

/// `subject` is a built-in name, or FILE:NAME relative to the source tree.
CaseReport check_case(const std::string& subject, const Choices& choices = {});

/// The kind of a violation, or else the verdict, or "error: " and the message.
std::string outcome(const CaseReport& report);

/// Replays a witness in a new process, and requires the same trace.
void require_replays(const SubjectRef& subject, const Witness& witness);

/// `usual` times TURNSTILE_TEST_SCALE, for longer runs of the property tests.
unsigned scaled(unsigned usual);

}  // namespace turnstile::testing
