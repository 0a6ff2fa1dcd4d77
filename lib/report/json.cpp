#include "report/json.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "report/text.hpp"

namespace turnstile::report {
namespace {

using Json = nlohmann::ordered_json;

std::string line_of(const Json& object) {
  return object.dump(-1, ' ', false, Json::error_handler_t::replace);
}

double rounded(double seconds) { return std::round(seconds * 1e4) / 1e4; }

Json step_json(const Step& step, std::size_t number) {
  Json json{{"step", number},       {"thread", step.thread},     {"op", step.op},
            {"order", step.order},  {"location", step.location}, {"value", step.value},
            {"text", step.text},    {"file", step.file},         {"line", step.line},
            {"source", step.source}};
  if (!step.written.empty()) json["written"] = step.written;
  if (step.reads_from) json["reads_from"] = *step.reads_from;
  if (step.newer) json["newer"] = *step.newer;
  if (step.placed_before) json["placed_before"] = *step.placed_before;
  for (const auto& [key, holds] : {std::pair{"stale", step.newer.has_value()},
                                   {"enters", step.enters},
                                   {"races", step.races},
                                   {"repeats", step.repeats},
                                   {"folded", step.is_folded}}) {
    if (holds) json[key] = true;
  }
  return json;
}

void add_witness(Json& json, const SubjectRef& subject, const Witness& witness, bool with_trace) {
  json["kind"] = name_of(witness.kind);
  json["message"] = witness.message;
  json["seed"] = witness.seed;
  json["replay"] = replay_command(subject, witness.seed);
  if (!with_trace) return;
  json["threads"] = witness.threads;
  if (!witness.details.empty()) json["details"] = witness.details;
  Json& variables = json["variables"] = Json::array();
  for (const Variable& variable : witness.variables) {
    variables.push_back({{"name", variable.name}, {"initial", variable.initial}});
    if (!variable.modification_order.empty())
      variables.back()["modification_order"] = variable.modification_order;
  }
  Json& trace = json["trace"] = Json::array();
  for (const Step& step : witness.trace) trace.push_back(step_json(step, trace.size() + 1));
}

Json fairness_json(const Fairness& fairness) {
  return {{"starvation_free", fairness.starvation_free},
          {"max_bypass", fairness.max_bypass ? Json(*fairness.max_bypass) : Json("unbounded")},
          {"fcfs", fairness.fcfs}};
}

Json site_json(const SubjectRef& subject, const orders::SiteAdvice& advice, bool in_full) {
  const Site& site = advice.site;
  Json json{{"file", site.file},
            {"line", site.line},
            {"column", site.column},
            {"op", site.failure ? "compare_exchange_failure" : name_of(site.op)},
            {"source", advice.text},
            {"written", name_of(site.written)},
            {"weakest", name_of(advice.weakest)},
            {"witnesses", Json::array()}};
  for (const auto& [order, witness] : advice.refutations)
    add_witness(json["witnesses"].emplace_back(Json{{"order", name_of(order)}}), subject, witness, in_full);
  if (site.op == Op::fence) json["removable"] = advice.weakest == Order::relaxed;
  if (advice.is_kept_for_buffering) json["kept_for"] = "load-buffering";
  if (advice.repair) json["repair"] = name_of(*advice.repair);
  for (const Order order : advice.undecided) json["undecided"].push_back(name_of(order));
  return json;
}

}  // namespace

std::string case_json(const CaseReport& report) {
  const Case& checked = report.checked;
  const Settings& settings = checked.settings;
  const Result& result = report.result;
  Json json{{"subject", checked.subject.name},
            {"processes", settings.processes},
            {"rounds", settings.rounds == unlimited ? Json("unlimited") : Json(settings.rounds)},
            {"engine", name_of(settings.engine)},
            {"model", name_of(settings.model)},
            {"orders", name_of(settings.orders)}};
  if (settings.scheduler != Scheduler::standard) json["scheduler"] = name_of(settings.scheduler);
  if (settings.safety_only) json["safety_only"] = true;
  if (!checked.scenario.empty())
    json.update({{"scenario", checked.scenario},
                 {"description", checked.description},
                 {"expect", checked.expected.outcome()}});
  json["as_expected"] = report.standing() == Standing::as_expected;
  if (!report.error.empty()) {
    json["error"] = report.error;
    return line_of(json);
  }
  json.update({{"verdict", name_of(result.verdict)},
               {"states", result.states},
               {"seconds", rounded(result.seconds)}});
  const bool explores = settings.engine == Engine::explore;
  if (explores) json["search"] = name_of(result.search);
  if (!explores || result.search >= Search::graphs) json["executions"] = result.executions;
  if (explores && result.search >= Search::graphs) json["abandoned"] = result.abandoned;
  if (!result.load_buffering.empty())
    json.update({{"load_buffering", true}, {"warning", result.load_buffering}});
  if (!result.limits.empty()) json["limits"] = result.limits;
  if (!result.notes.empty()) json["notes"] = result.notes;
  if (result.fairness) {
    json["fairness"] = fairness_json(*result.fairness);
    for (const Witness& witness : result.fairness->witnesses)
      add_witness(json["unfair_runs"].emplace_back(), checked.subject, witness, true);
  }
  if (result.witness) add_witness(json, checked.subject, *result.witness, true);
  return line_of(json);
}

std::string advice_json(const SubjectRef& subject, const orders::Advice& advice, bool in_full) {
  Json json{{"subject", subject.name},
            {"status", name_of(advice.status)},
            {"complete", advice.is_complete()},
            {"summary", advice_summary(subject, advice)},
            {"sizes", advice.sizes},
            {"searches", advice.searches},
            {"seconds", rounded(advice.seconds)},
            {"sites", Json::array()}};
  if (advice.safety_only) json["safety_only"] = true;
  if (!advice.limits.empty()) json["limits"] = advice.limits;
  if (advice.failure) add_witness(json["failure"], subject, *advice.failure, true);
  for (const orders::SiteAdvice& site : advice.sites) {
    json["sites"].push_back(site_json(subject, site, in_full));
    if (in_full) json["sources"][site.site.file] = source_text(site.site.file);
  }
  return line_of(json);
}

std::string litmus_json(const std::string& name, Model model, const litmus::Outcomes& outcomes) {
  Json json{{"name", name}, {"model", name_of(model)}, {"states", outcomes.states}};
  if (outcomes.has_race) json["data_race"] = true;
  return line_of(json);
}

std::string subject_json(const SubjectRef& subject) {
  Json json{{"subject", subject.name},
            {"name", subject.name},
            {"type", subject.is_lock      ? "lock"
                     : subject.is_program ? "program"
                                          : "test"},
            {"coordinator", subject.has_coordinator},
            {"min_processes", subject.min_processes}};
  if (subject.max_processes != 0) json["max_processes"] = subject.max_processes;
  return line_of(json);
}

}  // namespace turnstile::report
