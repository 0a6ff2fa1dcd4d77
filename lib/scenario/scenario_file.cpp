#include "scenario/scenario_file.hpp"

#include <algorithm>
#include <map>

#include "runner/subjects.hpp"
#include "scenario/toml_keys.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/limits.hpp"

namespace turnstile::scenario {
namespace {

namespace fs = std::filesystem;

constexpr auto own_keys =
    spelled("subject", "description", "expect", "expect-fairness", "seed", "tags", "include", "define",
            "source", "library", "library-folder", "compiler-option", "compile-commands", "format");

bool is_toml(const fs::path& path) { return fold(path.extension().string()) == ".toml"; }

void expect_measure(Expectation& expected, std::string_view text) {
  const std::size_t sign = std::min(text.find('='), text.size());
  const std::string measure = fold(text.substr(0, sign));
  const std::string_view value = text.substr(std::min(sign + 1, text.size()));
  if (measure == "starvation-free") {
    expected.starvation_free = parse_truth(value);
  } else if (measure == "fcfs") {
    expected.fcfs = parse_truth(value);
  } else if (measure != "max-bypass") {
    reject_unknown("measure", measure, spelled("starvation-free", "max-bypass", "fcfs"));
  } else {
    std::string bound(value);
    std::erase(bound, ' ');
    expected.max_bypass = fold(bound);
    if (!to_integer(bound) && expected.max_bypass != "n-1" && expected.max_bypass != "unbounded") {
      reject(R"(max-bypass takes a number, "N-1" or "unbounded", not "{}")", value);
    }
  }
}

class ScenarioReader {
 public:
  ScenarioReader(fs::path path, std::string name, CompileFlags flags)
      : path_(std::move(path)), flags_(std::move(flags)) {
    model_.scenario = std::move(name);
    model_.file = short_path(path_.lexically_normal());
  }

  std::vector<Case> read(const Choices& overrides) {
    for (const Key& key : read_keys(path_)) at_line(key.line, [&] { take(key); });
    if (subjects_.empty()) reject(R"({}:1: the key "subject" is missing)", path_.string());
    const Expectation& expected = model_.expected;
    if (expected.starvation_free || expected.fcfs || expected.max_bypass) choices_["fairness"] = {"true"};
    if (expected.kind == Kind::starvation) choices_["require"].emplace_back("starvation-free");
    if (expected.kind == Kind::fcfs) choices_["require"].emplace_back("fcfs");
    for (const auto& [option, values] : overrides) choices_[option] = values;

    std::vector<Case> cases;
    at_line(lines_["subject"], [&] {
      for (const std::string& subject : subjects_) {
        for (Case& made :
             runner::make_cases(runner::find_subjects(subject, path_.parent_path(),
                                                      runner::first_flags(flags_, choices_, model_.seed)),
                                choices_, model_.seed)) {
          Case& added = cases.emplace_back(model_);
          added.subject = std::move(made.subject);
          added.settings = std::move(made.settings);
        }
        if (cases.size() > limits::cases) reject("more than the limit of {} cases", limits::cases);
      }
    });
    return cases;
  }

 private:
  template <class Work>
  void at_line(std::uint32_t line, Work work) const {
    try {
      work();
    } catch (const Error& error) {
      reject("{}:{}: {}", path_.string(), line, error.what());
    }
  }

  static const std::string& single(const Key& key) {
    if (key.values.size() != 1) reject(R"("{}" takes one value, not a list)", key.name);
    return key.values[0];
  }

  void take(const Key& key) {
    const std::string name = fold(key.name);
    if (const auto [earlier, is_new] = lines_.try_emplace(name, key.line); !is_new)
      reject(R"("{}" is already given on line {})", name, earlier->second);
    if (const Option* option = find_option(name)) {
      take_option(*option, key);
    } else if (name == "subject") {
      subjects_ = key.values;
    } else if (name == "description") {
      model_.description = single(key);
      // Only a warning, since nothing depends on a description.
      if (model_.description.find("\ufffd") != std::string::npos) {
        fmt::print(stderr,
                   "{}:{}: warning: \"description\" holds a character that is not UTF-8, and is shown "
                   "without it; save the file as UTF-8\n",
                   printable(path_.string()), key.line);
      }
    } else if (name == "expect") {
      model_.expected.set_outcome(single(key));
    } else if (name == "expect-fairness") {
      for (const std::string& value : key.values) expect_measure(model_.expected, value);
    } else if (name == "seed") {
      model_.seed = decode_seed(single(key));
    } else if (name == "tags") {
      model_.tags = key.values;
    } else if (take_flag(name, key)) {
      return;
    } else if (name != "format") {
      std::vector<std::string_view> known = option_names();
      known.insert(known.begin(), own_keys.begin(), own_keys.end());
      reject_unknown("key", key.name, known);
    } else if (to_integer(single(key)) != 1) {
      reject("this file has format {}, and this turnstile reads format 1", single(key));
    }
  }

  bool take_flag(const std::string& name, const Key& key) {
    const std::map<std::string_view, std::vector<std::string>*> lists{
        {"include", &flags_.includes},
        {"source", &flags_.sources},
        {"library-folder", &flags_.library_folders},
        {"define", &flags_.defines},
        {"library", &flags_.libraries},
        {"compiler-option", &flags_.options}};
    if (name == "compile-commands") flags_.database = path_.parent_path() / single(key);
    if (!lists.contains(name)) return name == "compile-commands";
    const bool is_path = name == "include" || name == "source" || name == "library-folder";
    for (const std::string& value : key.values)
      lists.at(name)->push_back(is_path ? (path_.parent_path() / value).string() : value);
    return true;
  }

  void take_option(const Option& option, const Key& key) {
    if (option.arity == Option::Arity::flag || option.arity == Option::Arity::one) single(key);
    if (key.values.empty() && option.arity != Option::Arity::all)
      reject(R"("{}" is an empty list, which would leave nothing to check)", key.name);
    for (const std::string& text : key.values) add_choice(choices_, option, text);
  }

  fs::path path_;
  CompileFlags flags_;
  Case model_;
  Choices choices_;
  std::vector<std::string> subjects_;
  std::map<std::string, std::uint32_t> lines_;
};

std::vector<fs::path> scenario_files_in(const fs::path& folder) {
  std::vector<fs::path> files;
  for (auto entry = fs::recursive_directory_iterator(folder); entry != fs::recursive_directory_iterator();
       ++entry) {
    if (entry.depth() >= limits::nesting)
      reject("{}: folders are nested deeper than the limit of {}", folder.string(), limits::nesting);
    if (entry->path().filename().string().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (is_toml(entry->path()) && !entry->is_directory()) {
      files.push_back(entry->path());
    }
  }
  if (files.empty()) reject("{}: the folder holds no scenario files (*.toml)", folder.string());
  std::ranges::sort(files);
  return files;
}

}  // namespace

bool is_scenario_path(const fs::path& path) {
  std::error_code ignored;
  return is_toml(path) || is_directory(path, ignored);
}

std::vector<Case> read_scenarios(const fs::path& path, const Choices& overrides, const CompileFlags& flags) {
  std::error_code ignored;
  if (!is_directory(path, ignored)) return ScenarioReader(path, path.stem(), flags).read(overrides);
  std::vector<Case> cases;
  for (const fs::path& file : scenario_files_in(path)) {
    for (Case& found :
         ScenarioReader(file, file.lexically_relative(path).replace_extension(), flags).read(overrides))
      cases.push_back(std::move(found));
    if (cases.size() > limits::cases)
      reject("{}: more than the limit of {} cases", path.string(), limits::cases);
  }
  return cases;
}

}  // namespace turnstile::scenario
