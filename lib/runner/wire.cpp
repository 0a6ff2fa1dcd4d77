#include "runner/wire.hpp"

#include <cereal/archives/binary.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>
#include <sstream>

#include "core/case.hpp"
#include "diagram/diagram.hpp"
#include "litmus/litmus.hpp"
#include "orders/advice.hpp"

// A structured binding must name every member, so a member that is added and not sent fails to compile.
#define TURNSTILE_SENDS(Type, ...)               \
  template <class Archive>                       \
  void serialize(Archive& archive, Type& sent) { \
    auto& [__VA_ARGS__] = sent;                  \
    archive(__VA_ARGS__);                        \
  }

namespace turnstile {

TURNSTILE_SENDS(Site, file, line, column, op, failure, written, is_fixed)
TURNSTILE_SENDS(Step, thread, op, order, location, value, written, text, file, line, source, reads_from,
                newer, placed_before, enters, races, repeats, is_folded)
TURNSTILE_SENDS(Variable, name, initial, modification_order)
TURNSTILE_SENDS(Witness, kind, message, seed, threads, variables, trace, details)
TURNSTILE_SENDS(Fairness, starvation_free, max_bypass, fcfs, witnesses)
TURNSTILE_SENDS(Result, verdict, witness, fairness, states, executions, atomics, seconds, limits, notes,
                search, abandoned, load_buffering)

template <class Archive>
static void serialize(Archive& archive, SubjectRef& subject) {
  archive(subject.name, subject.min_processes, subject.max_processes, subject.is_lock,
          subject.has_coordinator, subject.source, subject.is_program);
}

namespace orders {
TURNSTILE_SENDS(Refutation, order, witness)
TURNSTILE_SENDS(SiteAdvice, site, text, weakest, repair, refutations, undecided, is_kept_for_buffering)
TURNSTILE_SENDS(Advice, status, failure, sites, sizes, limits, searches, seconds, safety_only)
}  // namespace orders

namespace diagram {
TURNSTILE_SENDS(Transition, from, to, label)
TURNSTILE_SENDS(StateMachine, thread, states, transitions)
}  // namespace diagram

namespace litmus {
TURNSTILE_SENDS(Outcomes, states, has_race, executions)
}  // namespace litmus

namespace runner {

template <class T>
std::string pack(const T& value) {
  std::ostringstream bytes;
  cereal::BinaryOutputArchive archive(bytes);
  archive(value);
  return bytes.str();
}

template <class T>
T unpack(const std::string& bytes) {
  std::istringstream stream(bytes);
  cereal::BinaryInputArchive archive(stream);
  T value;
  archive(value);
  return value;
}

template std::string pack(const Result&);
template Result unpack(const std::string&);
template std::string pack(const orders::Advice&);
template orders::Advice unpack(const std::string&);
template std::string pack(const litmus::Outcomes&);
template litmus::Outcomes unpack(const std::string&);
template std::string pack(const std::vector<SubjectRef>&);
template std::vector<SubjectRef> unpack(const std::string&);
template std::string pack(const std::vector<diagram::StateMachine>&);
template std::vector<diagram::StateMachine> unpack(const std::string&);

}  // namespace runner
}  // namespace turnstile
