#include "report/dot.hpp"

#include "support/error.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace turnstile::report {
namespace {

/// Graphviz reads entities even in plain strings.
std::string dot_string(std::string_view text) {
  std::string escaped = "\"";
  for (const char c : printable(text))
    escaped += c == '"'    ? "\\\""
               : c == '\\' ? "\\\\"
               : c == '&'  ? "&amp;"
               : c == '\n' ? " "
                           : std::string(1, c);
  return escaped + '"';
}

}  // namespace

std::string dot_text(std::string_view subject, std::span<const diagram::StateMachine> machines) {
  std::string text = fmt::format(R"(digraph automaton {{
  graph [label={}, labelloc=t, fontname="Helvetica", ranksep=0.25];
  node [shape=box, fontname="Helvetica", fontsize=12, width=0.4, height=0.3];
  edge [fontname="Helvetica", fontsize=11, arrowsize=0.7];
)",
                                 dot_string(subject));
  for (std::size_t m = 0; m < machines.size(); ++m) {
    const diagram::StateMachine& machine = machines[m];
    text += fmt::format("  subgraph cluster_{} {{\n    label={};\n    peripheries=0;\n", m,
                        dot_string(machine.thread));
    for (std::size_t state = 0; state < machine.states.size(); ++state) {
      text += fmt::format(
          "    t{}s{} [label={}{}{}];\n", m, state, dot_string(machine.states[state]),
          state == 0 ? ", peripheries=2" : "",
          machine.states[state] == "critical section" ? ", style=filled, fillcolor=lightgray" : "");
    }
    for (const auto& [from, to, label] : machine.transitions) {
      text += fmt::format("    t{0}s{1} -> t{0}s{2} [label={3}];\n", m, from, to,
                          dot_string(label.empty() ? "" : " " + label + " "));
    }
    text += "  }\n";
  }
  return text + "}\n";
}

std::string svg_from_dot(const std::string& dot) {
  try {
    CommandResult result = run_command({"dot", "-Tsvg"}, dot);
    if (!result.ending.succeeded()) reject("{}dot {}", result.errors, result.ending.describe());
    return std::move(result.output);
  } catch (const Error& error) {
    reject("{}; SVG needs Graphviz (the package graphviz), while DOT does not", error.what());
  }
}

}  // namespace turnstile::report
