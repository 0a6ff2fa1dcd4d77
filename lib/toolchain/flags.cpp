#include "toolchain/flags.hpp"

#include <algorithm>

#include "core/sources.hpp"
#include "support/error.hpp"
#include "support/names.hpp"
#include "toolchain/words.hpp"

namespace turnstile::toolchain {
namespace {

struct FlagRule {
  std::string_view kind;  // With its conditions, for "add".
  std::string_view name;
  char form = ' ';  // One of "*+/?", or a space for an exact name.
  std::string_view reason;

  [[nodiscard]] bool takes_value() const { return form != ' ' && form != '*'; }
};

const std::vector<FlagRule>& flag_rules() {
  static const std::vector<FlagRule> all = [] {
    std::vector<FlagRule> rules;
    for (const std::string_view line : split(embedded_text("turnstile/model/flags.txt").value_or(""), '\n')) {
      if (line.empty() || line.starts_with('#')) continue;
      const std::size_t colon = line.find(':');
      const std::vector<std::string_view> parts = split(line.substr(colon + 1), '|');
      for (const std::string_view word : split(trim(parts.front()), ' ')) {
        const bool is_exact = !mentions("*+/?", word.substr(word.size() - 1)) || word.ends_with("++");
        rules.push_back({line.substr(0, colon), is_exact ? word : word.substr(0, word.size() - 1),
                         is_exact ? ' ' : word.back(), trim(parts.back())});
      }
    }
    return rules;
  }();
  return all;
}

const FlagRule* listed_rule(std::string_view word) {
  const FlagRule* best = nullptr;
  for (const FlagRule& rule : flag_rules()) {
    if (rule.kind.starts_with("add") || !word.starts_with(rule.name)) continue;
    const std::string_view rest = word.substr(rule.name.size());
    // A long option is parted from its value.
    const bool is_parted = rule.takes_value() && mentions(rule.name, "--");
    if (!rest.empty() && (rule.form == ' ' || (is_parted && rest.front() != '='))) continue;
    if (best == nullptr || rule.name.size() > best->name.size()) best = &rule;
  }
  return best;
}

const FlagRule* rule_for(const std::string& word) {
  static constexpr FlagRule harmless{.kind = "ignore"};
  const FlagRule* rule = listed_rule(word);
  if (rule != nullptr || !(word.starts_with("-fno-") || word.starts_with("-mno-"))) return rule;
  rule = listed_rule(word.substr(0, 2) + word.substr(5));
  return rule != nullptr && rule->kind == "refuse" ? &harmless : rule;
}

/// Absolute, and without dots unless they lead back out of a symbolic link.
std::string tidy_path(const std::filesystem::path& path) {
  const std::filesystem::path whole = absolute(path);
  std::error_code ignored;
  return !exists(whole, ignored) || equivalent(whole, whole.lexically_normal(), ignored)
             ? whole.lexically_normal()
             : whole;
}

class FlagSorter {
 public:
  explicit FlagSorter(const FlagOrigin& origin) : origin_(origin) {}

  Flags run(const Words& words) {
    for (const Words& part : unwrapped(with_response_files(words, origin_.folder, origin_.name))) {
      rest_ = part;
      while (!rest_.empty()) take(next_word(""));
    }
    return std::move(flags_);
  }

 private:
  std::string next_word(const std::string& flag) {
    if (rest_.empty()) reject("{}: {} needs a value", origin_.name, flag);
    std::string word = rest_.front();
    rest_ = rest_.subspan(1);
    return word;
  }

  void take(const std::string& word) {
    if (!word.starts_with('-')) {
      take_input(word);
    } else if (word.starts_with("-x")) {
      take_language(word == "-x" ? next_word(word) : word.substr(2));
    } else if (word == "-include-pch") {
      take_precompiled(next_word(word));
    } else if (word == "--std" || word.starts_with("--std=")) {
      take_listed("-std=" + (word == "--std" ? next_word(word) : word.substr(6)));
    } else if (word.starts_with("-Wno-error=")) {
      // Some warnings are errors by default, and GCC takes only this form for one that it does not know.
      take_listed("-Wno-" + word.substr(word.find('=') + 1));
    } else {
      take_listed(word);
    }
  }

  void take_input(const std::string& word) {
    constexpr auto inputs = spelled(".c", ".cc", ".cpp", ".cxx", ".o", ".a", ".so");
    std::error_code ignored;
    if (equivalent(origin_.folder / word, origin_.source, ignored)) {
      has_passed_source_ = true;
    } else if (origin_.source.empty() ||
               std::ranges::count(inputs, std::filesystem::path(word).extension().string()) == 0) {
      reject(R"({}: "{}" is not a flag; give each flag by itself, and name other files with --source or -l)",
             origin_.name, word);
    }
  }

  void take_language(const std::string& name) {
    if (has_passed_source_) return;
    if (name != "c" && name != "c++" && name != "none")
      reject("{}: -x {} is refused: only C and C++ can be checked", origin_.name, name);
    flags_.language = name == "c" ? Language::c : Language::cxx;
    if (name == "none") flags_.language.reset();
  }

  /// The header is read in its place, once, though CMake names both.
  void take_precompiled(const std::string& file) {
    const std::filesystem::path header = (origin_.folder / file).replace_extension();
    if (!is_regular_file(header)) {
      reject("{}: -include-pch {} is refused: its header is not beside it; name the header with -include",
             origin_.name, file);
    }
    precompiled_ = tidy_path(header);
    append(flags_.preprocess, {"-include", precompiled_});
  }

  void take_listed(const std::string& word) {
    const FlagRule* const rule = rule_for(word);
    if (rule == nullptr) {
      reject(
          "{}: the compiler flag {} is not known, and may change what the program means; check its spelling, "
          "or leave it out",
          origin_.name, word);
    }
    if (rule->kind == "refuse")
      reject("{}: the compiler flag {} is refused: {}", origin_.name, word, rule->reason);
    const Words flag = rule->takes_value() ? with_value(*rule, word) : Words{word};
    if (rule->name == "-include" && flag.back() == precompiled_) return;
    const bool is_compiled = rule->kind == "pass" || rule->kind == "always";
    if (is_compiled || rule->kind == "preprocess") append(flags_.preprocess, flag);
    if (is_compiled) append(flags_.compile, flag);
    if (rule->kind == "link" || rule->kind == "always") append(flags_.link, flag);
  }

  Words with_value(const FlagRule& rule, const std::string& word) {
    const std::string name(rule.name);
    const bool is_long = name.starts_with("--");
    std::string value = word == name ? next_word(word) : word.substr(name.size() + (is_long ? 1 : 0));
    std::error_code ignored;
    // A path that starts with a sign of equality is under the system root.
    if ((rule.form == '/' && !value.starts_with('=')) ||
        (rule.form == '?' && exists(origin_.folder / value, ignored)))
      value = tidy_path(origin_.folder / value);
    return is_long ? Words{name + "=" + value} : Words{name, value};
  }

  const FlagOrigin& origin_;
  std::span<const std::string> rest_;
  Flags flags_;
  std::string precompiled_;
  bool has_passed_source_ = false;
};

}  // namespace

void Flags::add(const Flags& later) {
  append(preprocess, later.preprocess);
  append(compile, later.compile);
  append(link, later.link);
  if (later.language) language = later.language;
}

void Flags::keep_standards_of(Language chosen) {
  const auto is_foreign = [&](const std::string& word) {
    // A misspelt one stays, for the compiler to refuse.
    return word.starts_with("-std=") &&
           (chosen == Language::c ? mentions(word, "++") : !mentions(word, "+") && !mentions(word, "pp"));
  };
  std::erase_if(preprocess, is_foreign);
  std::erase_if(compile, is_foreign);
}

bool Flags::has_standard() const {
  return std::ranges::any_of(
      compile, [](const std::string& word) { return word.starts_with("-std=") || word == "-ansi"; });
}

Flags sort_flags(const Words& words, const FlagOrigin& origin) { return FlagSorter(origin).run(words); }

Words code_flags(bool is_clang) {
  const auto facts = spelled("add", "check", "unoptimised", is_clang ? "clang" : "gcc", processor);
  const auto holds = [&](std::string_view condition) { return std::ranges::count(facts, condition) != 0; };
  Words words;
  for (const FlagRule& rule : flag_rules()) {
    if (std::ranges::all_of(split(rule.kind, ' '), holds)) words.emplace_back(rule.name);
  }
  return words;
}

}  // namespace turnstile::toolchain
