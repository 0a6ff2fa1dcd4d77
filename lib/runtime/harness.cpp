#include "runtime/harness.hpp"

#include "runtime/fiber.hpp"

namespace turnstile::runtime {
namespace {

Value touch(const Control& control, Op op, std::uintptr_t cell) {
  return request({.op = op, .size = 4, .plain = op == Op::critical}, reinterpret_cast<const void*>(cell), 0,
                 0, control.subject->where)
      .value;
}

void run_process(Control& control) {
  const seam::Subject& subject = *control.subject;
  const auto self = static_cast<int>(control.thread);
  if (subject.run != nullptr) {
    control.phase = Phase::running;
    subject.run(control.object, self);
    return;
  }
  // With unlimited rounds nothing is counted, so that every round starts from the same state.
  for (int left = control.rounds;; left -= left > 0 ? 1 : 0) {
    control.phase = Phase::idle;
    control.past_doorway = false;
    subject.lock(control.object, self);
    control.phase = Phase::critical;
    touch(control, Op::critical, critical_cell);
    control.phase = Phase::leaving;
    subject.unlock(control.object, self);
    if (left == 1) return;
  }
}

}  // namespace

void run_thread(Control& control) {
  const seam::Subject& subject = *control.subject;
  control.phase = Phase::background;
  if (control.thread == control.constructor) {
    control.object = subject.create(control.processes);
  } else if (control.thread == control.coordinator) {
    subject.coordinate(control.object, std::stop_token());
  } else if (control.thread == control.finisher) {
    for (ThreadId process = 0; process < static_cast<ThreadId>(control.processes); ++process) {
      while (touch(control, Op::join, exit_cell(process)) == 0) {
      }
    }
    control.phase = Phase::running;
    subject.finish(control.object);
  } else {
    run_process(control);
    control.phase = Phase::background;
    if (control.finisher != none) touch(control, Op::exit, exit_cell(control.thread));
  }
  control.phase = Phase::done;
  for (;;) touch(control, Op::done, 0);
}

}  // namespace turnstile::runtime
