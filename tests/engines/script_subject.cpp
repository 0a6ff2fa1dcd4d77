// A subject that interprets a script.
#include <memory>
#include <turnstile/turnstile.hpp>

#include "engines/random_subject.hpp"

namespace turnstile::testing {
namespace {

Script current_script;

class Scripted {
 public:
  explicit Scripted(int /*processes*/) {}

  void run(int self) {
    const auto thread = static_cast<unsigned>(self);
    for (unsigned i = 0; thread + 1 == current_script.processes && i < current_script.padding; ++i)
      (void)padding_[i].load(std::memory_order_relaxed);
    Script::Registers registers;
    while (const Script::Line* line = current_script.advance(thread, registers)) perform(*line, registers);
  }
  void finish() { run(static_cast<int>(current_script.processes)); }

 private:
  void perform(const Script::Line& line, Script::Registers& registers) {
    using enum std::memory_order;
    using Verb = Script::Verb;
    const auto order = [&](std::memory_order middle) {
      return line.strength == 0 ? relaxed : line.strength == 1 ? middle : seq_cst;
    };
    turnstile::atomic<int>& cell = cells_[line.location];
    const int value = registers.value_of(line.operand);
    int expected = value;
    switch (line.verb) {
      case Verb::load: registers.last = cell.load(order(acquire)); break;
      case Verb::store: cell.store(value, order(release)); break;
      case Verb::exchange: registers.last = cell.exchange(value, order(acq_rel)); break;
      case Verb::toggle: registers.last = cell.fetch_xor(1, order(acq_rel)); break;
      case Verb::raise: registers.last = cell.fetch_or(1, order(acq_rel)); break;
      case Verb::compare:
        cell.compare_exchange_weak(expected, 1, order(acq_rel));
        registers.last = expected;
        break;
      case Verb::fence: turnstile::atomic_thread_fence(order(acq_rel)); break;
      case Verb::wait: cell.wait(value, order(acquire)); break;
      case Verb::notify_one: cell.notify_one(); break;
      case Verb::notify_all: cell.notify_all(); break;
      case Verb::read: registers.last = data_.read(); break;
      case Verb::write: data_.write(value); break;
      case Verb::renew: std::construct_at(&cell); break;
      case Verb::destroy: std::destroy_at(&cell); break;
      default: TURNSTILE_ASSERT(line.verb != Verb::fail);
    }
  }

  turnstile::atomic<int> cells_[Script::atomics];
  turnstile::atomic<int> padding_[Script::most_padding];
  turnstile::var<int> data_;
};

}  // namespace

seam::Subject script_subject(const Script& script) {
  current_script = script;
  seam::Subject subject = seam::describe_test<Scripted>("script");
  if (script.threads[script.processes].length == 0) subject.finish = nullptr;
  return subject;
}

}  // namespace turnstile::testing
