#include "replay/replay.hpp"

#include <map>
#include <optional>
#include <span>
#include <utility>

#include "replay/claims.hpp"
#include "replay/judge.hpp"
#include "replay/program_trace.hpp"
#include "replay/trace.hpp"
#include "support/error.hpp"
#include "support/hash.hpp"

namespace turnstile::replay {
namespace {

/// Sums up a run in terms that hold under any compiler: no addresses, lines or orders.
class Fingerprint {
 public:
  void add(const Event& event, const runtime::Machine& machine) {
    const LocationId location = event.action.location;
    add(static_cast<std::uint64_t>(event.action.op));
    add(event.enters ? 1 : 0);
    if (location == none) return;
    // A compiler may or may not reuse a stack slot, so a thread's own cells are not told apart.
    const Location& cell = machine.locations()[location];
    add(machine.layout().owner(cell.address) ? none
                                             : numbers_.try_emplace(location, numbers_.size()).first->second);
    for (const std::optional<Value>& value : {event.read, event.written}) {
      const bool may_be_address = value && cell.size >= sizeof(void*) && (*value + 4096) >> 32U != 0;
      add(may_be_address ? none : value.value_or(0));
    }
  }

  [[nodiscard]] std::uint8_t brief() const {
    return static_cast<std::uint8_t>(hash_ % (1U << Seed::fingerprint_bits));
  }
  [[nodiscard]] std::uint16_t digest() const { return static_cast<std::uint16_t>(hash_ >> 16U); }

 private:
  void add(std::uint64_t value) { hash_ = mix(hash_ + value + 1); }

  std::uint64_t hash_ = 0;
  std::map<LocationId, std::size_t> numbers_;
};

/// The length of the shortest prefix that the memory model forbids.
std::size_t first_forbidden(std::span<const Event> events) {
  std::size_t allowed = 0;
  std::size_t forbidden = events.size();
  while (forbidden - allowed > 1) {
    const std::size_t middle = (allowed + forbidden) / 2;
    (is_allowed(events.first(middle)) ? allowed : forbidden) = middle;
  }
  return forbidden;
}

std::string describe_race(Witness& witness, std::pair<EventId, EventId> race) {
  const auto access = [&](EventId id) {
    Step& step = witness.trace[id];
    step.races = true;
    return fmt::format("step {} ({}, {}:{})", id + 1, witness.threads[step.thread], step.file, step.line);
  };
  return fmt::format(
      "{} and {} race on {}{}", access(race.first), access(race.second), witness.trace[race.first].location,
      witness.trace[race.first].op == name_of(Op::critical) ? ": the lock excludes, but does not synchronise"
                                                            : "");
}

/// With `is_recorded` the run must match the seed's fingerprints; otherwise it supplies them.
Witness run_seed(runtime::Machine& machine, const Settings& settings, Seed seed, bool is_recorded) {
  OrderPlan plan(settings, machine.sites(), seed.overrides);
  Execution execution(machine, plan, true);
  const Schedule& schedule = seed.schedule;
  Fingerprint fingerprint;
  seed.fingerprints.resize(schedule.choices.size());
  std::size_t step = 0;
  Proof proof;

  try {
    for (const Choice& choice : schedule.choices) {
      ++step;
      execution.step(choice);
      fingerprint.add(execution.events().back(), machine);
      if (std::exchange(seed.fingerprints[step - 1], fingerprint.brief()) != fingerprint.brief() &&
          is_recorded) {
        const Site& site = machine.sites()[execution.events().back().action.site];
        throw Misfit(fmt::format("the run differs from the recorded one at or just before {}:{}", site.file,
                                 site.line));
      }
    }
    if (std::exchange(seed.digest, fingerprint.digest()) != fingerprint.digest() && is_recorded)
      throw Misfit("the run differs from the recorded one");
    seed.overrides = plan.numbered();
    if (!is_allowed(execution.events())) {
      step = first_forbidden(execution.events());
      throw Misfit("the memory orders no longer allow this access");
    }
    proof = prove(execution, schedule);
  } catch (const Misfit& misfit) {
    throw Misfit(fmt::format("at step {} of {}: {}", step, schedule.choices.size(), misfit.what()));
  }

  Witness witness{.kind = schedule.kind, .message = proof.message, .seed = encode(seed)};
  if (machine.is_shared()) {
    write_program_trace(execution, proof, schedule.loop, witness);
    return witness;
  }
  write_trace(execution, proof.events, witness);
  if (proof.race) witness.message = describe_race(witness, *proof.race);
  for (std::size_t i = schedule.loop.value_or(witness.trace.size()); i < witness.trace.size(); ++i)
    witness.trace[i].repeats = true;
  return witness;
}

}  // namespace

Witness confirm(const seam::Subject& subject, const Settings& settings, const Schedule& schedule) {
  const Seed seed{.engine = settings.engine,
                  .model = settings.model,
                  .orders = settings.orders,
                  .processes = settings.processes,
                  .rounds = settings.rounds,
                  .subject = subject_tag(subject.name),
                  .schedule = schedule};
  runtime::Machine machine(subject, settings, schedule);
  return run_seed(machine, settings, seed, false);
}

std::string describe_buffering(const seam::Subject& subject, const Settings& settings,
                               const Schedule& schedule) {
  runtime::Machine machine(subject, settings, schedule);
  OrderPlan plan(settings, machine.sites());
  Execution execution(machine, plan);
  for (const Choice& choice : schedule.choices) execution.step(choice);
  const auto pair = buffering_pair(execution.events());
  if (!pair)
    return "load buffering has not been ruled out: the search met a race of that sort which the real code "
           "did not repeat";
  const auto place = [&](EventId id) {
    const Site& site = machine.sites()[execution.events()[id].action.site];
    return fmt::format("{}:{}", site.file, site.line);
  };
  return fmt::format(
      "load buffering: a processor such as Arm may let the store at {} pass the relaxed load at {}, which "
      "the model cpp does not explore; `turnstile orders` gives orders that rule it out",
      place(pair->second), place(pair->first));
}

void stop_at_failure(const seam::Subject& subject, const Seed& seed, const Settings& settings) {
  runtime::Machine machine(subject, settings, seed.schedule);
  OrderPlan plan(settings, machine.sites(), seed.overrides);
  Execution execution(machine, plan, true);
  const std::vector<Choice>& choices = seed.schedule.choices;
  for (const Choice& choice : choices) execution.step(choice);
  const Proof proof = prove(execution, seed.schedule);
  if (!proof.mishap && !proof.race) {
    ThreadId thread = proof.events.empty() ? 0 : proof.events.back().choice.thread;
    for (ThreadId other = 0; other < execution.threads() && execution.pending(thread).op == Op::done; ++other)
      thread = other;
    machine.stop_in(thread);
    return;
  }
  const EventId last = proof.mishap ? proof.mishap->last.event : proof.race->second;
  const PlainAccess* const culprit = proof.mishap ? culprit_of(execution.log(), *proof.mishap) : nullptr;
  const std::size_t entry = culprit != nullptr ? culprit->number : none;
  execution.restart();
  for (const Choice& choice : std::span(choices).first(last)) execution.step(choice);
  entry != none ? machine.stop_at_entry(entry) : machine.stop_in(choices[last].thread);
  if (entry != none) execution.step(choices[last]);
}

Witness replay(const seam::Subject& subject, const Seed& seed, const Settings& settings) {
  if (seed.schedule.is_unknown()) {
    reject(
        "this seed is from a native run, whose schedule was the operating system's and is not known; run "
        "check with --engine native again");
  }
  try {
    runtime::Machine machine(subject, settings, seed.schedule);
    return run_seed(machine, settings, seed, true);
  } catch (const runtime::SharingNeeded& need) {
    reject(
        R"(the seed does not fit "{}": it was made for threads that share only atomics, but {}; run check to search it again)",
        subject.name, need.what());
  } catch (const Misfit& misfit) {
    reject("the seed does not fit \"{}\" {}. {}", subject.name, misfit.what(),
           seed.subject == subject_tag(subject.name) ? "The subject has changed; run check to search it again"
                                                     : "It was made for a subject of another name");
  }
}

}  // namespace turnstile::replay
