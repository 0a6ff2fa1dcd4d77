// The outline of a litmus file: initial values, processes, and what to observe at the end.

#include <algorithm>
#include <map>

#include "litmus/litmus.hpp"
#include "litmus/thread.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace turnstile::litmus {
namespace {

class Parser {
 public:
  Parser(std::string_view text, std::string_view file)
      : tokens_(text, file), test_{.name = tokens_.title()} {}

  Test run() {
    tokens_.expect("{");
    while (!tokens_.accept("}")) initial_value();
    while (tokens_.accept(fmt::format("p{}", test_.threads.size()))) process();
    if (test_.threads.empty()) tokens_.unexpected("\"P0\"");
    if (tokens_.accept("locations")) {
      tokens_.expect("[");
      while (!tokens_.accept("]")) {
        observe();
        if (tokens_.peek() != "]") tokens_.expect(";");
      }
    }
    if (tokens_.accept("~") && tokens_.peek() != "exists") tokens_.unexpected("\"exists\"");
    if (tokens_.accept("exists") || tokens_.accept("forall")) condition(0);
    tokens_.accept(";");
    if (!tokens_.at_end())
      tokens_.unexpected(fmt::format(R"("P{}", "locations", "exists" or the end)", test_.threads.size()));
    if (observed_.empty()) observe_all();
    for (const auto& [key, observed] : observed_) test_.observed.push_back(observed);
    for (const auto& [location, plain] : is_plain_) test_.variables[location].plain = plain;
    return std::move(test_);
  }

 private:
  LocationId declare(const std::string& name) {
    if (test_.variables.size() == limits::litmus_locations)
      tokens_.fail_back(fmt::format("more locations than the limit of {}", limits::litmus_locations));
    const auto id = static_cast<LocationId>(test_.variables.size());
    locations_.add(name, id);
    test_.variables.push_back({name});
    return id;
  }

  std::string location_name() {
    const bool is_bracketed = tokens_.accept("[");
    std::string name = tokens_.word();
    if (is_bracketed) tokens_.expect("]");
    return name;
  }

  void initial_value() {
    skip_type(tokens_);
    const std::string name = location_name();
    if (locations_.has_exactly(name))
      tokens_.fail_back(fmt::format("\"{}\" is given two initial values", name));
    const LocationId id = declare(name);
    if (tokens_.accept("=")) test_.variables[id].initial = tokens_.number();
    if (tokens_.peek() != "}") tokens_.expect(";");
  }

  void process() {
    if (test_.threads.size() == limits::litmus_threads)
      tokens_.fail_back(fmt::format("more processes than the limit of {}", limits::litmus_threads));
    Scope parameters;
    std::map<LocationId, std::string> taken;
    tokens_.expect("(");
    while (!tokens_.accept(")")) {
      if (!skip_type(tokens_)) tokens_.unexpected(R"("atomic_int*" or "int*")");
      tokens_.expect("*");
      const std::string name = tokens_.word();
      const auto known = locations_.find(name);
      const LocationId id = known && !taken.contains(known->second) ? known->second : declare(name);
      taken[id] = name;
      parameters.add(name, id);
      if (tokens_.peek() != ")") tokens_.expect(",");
    }
    test_.threads.push_back(compile_thread(tokens_, parameters, registers_.emplace_back(), is_plain_));
  }

  void observe() {
    ThreadId thread = none;
    if (tokens_.at_number()) {
      thread = static_cast<ThreadId>(tokens_.number());
      if (thread >= registers_.size()) tokens_.fail_back("there is no such process");
      tokens_.expect(":");
    }
    const std::string name = location_name();
    const auto found = (thread == none ? locations_ : registers_[thread]).find(name);
    if (!found) tokens_.fail_back(fmt::format("\"{}\" is not declared", name.substr(0, 80)));
    const std::string key = thread == none ? found->first : fmt::format("{}:{}", thread, found->first);
    observed_[key] = {key, thread, found->second};
  }

  void observe_all() {
    for (const auto& [name, id] : locations_.all()) observed_[name] = {name, none, id};
    for (ThreadId thread = 0; thread < registers_.size(); ++thread) {
      for (const auto& [name, id] : registers_[thread].all()) {
        const std::string key = fmt::format("{}:{}", thread, name);
        observed_[key] = {key, thread, id};
      }
    }
  }

  /// The condition only adds to what is observed; all final states are listed whatever it says.
  void condition(int depth) {
    if (depth > limits::nesting)
      tokens_.fail(fmt::format("nested deeper than the limit of {}", limits::nesting));
    do {
      while (tokens_.accept("~") || tokens_.accept("not")) {
      }
      if (tokens_.accept("(")) {
        condition(depth + 1);
        tokens_.expect(")");
      } else if (!tokens_.accept("true") && !tokens_.accept("false")) {
        observe();
        if (!tokens_.accept("!=") && !tokens_.accept("==")) tokens_.expect("=");
        tokens_.number();
      }
    } while (tokens_.accept("/\\") || tokens_.accept("\\/") || tokens_.accept("=>"));
  }

  Tokens tokens_;
  Test test_;
  Scope locations_;
  std::vector<Scope> registers_;
  std::map<LocationId, bool> is_plain_;
  std::map<std::string, Observed> observed_;
};

}  // namespace

Test parse(std::string_view text, std::string_view file) { return Parser(text, file).run(); }

}  // namespace turnstile::litmus
