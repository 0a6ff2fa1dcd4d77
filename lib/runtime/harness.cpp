#include "runtime/harness.hpp"

#include "runtime/library/hooks.hpp"
#include "runtime/library/records.hpp"
#include "runtime/processor.hpp"
#include "support/limits.hpp"

namespace turnstile::runtime {
namespace {

Value touch(const Control& control, Op op, std::uintptr_t cell) {
  return request({.op = op, .size = 4, .plain = op == Op::critical}, reinterpret_cast<const void*>(cell), 0,
                 0, control.subject->where)
      .value;
}

[[noreturn]] void stay_done(Control& control) {
  for (control.phase = Phase::done;;) touch(control, Op::done, 0);
}

void run_process(Control& control, void* object, int self) {
  const seam::Subject& subject = *control.subject;
  if (subject.run != nullptr) {
    control.phase = Phase::running;
    subject.run(object, self);
    return;
  }
  // With unlimited rounds nothing is counted, so that every round starts from the same state.
  for (int left = control.rounds;; left -= left > 0 ? 1 : 0) {
    control.phase = Phase::idle;
    control.past_doorway = false;
    // A search of states lets an idle process rest by never moving it; a search of graphs needs a choice.
    if (shares_memory(control.mode) && primitive(Op::choose, 2).value != 0) stay_done(control);
    subject.lock(object, self);
    control.phase = Phase::critical;
    if (shares_memory(control.mode)) writing(program_record(control).critical_section);
    touch(control, Op::critical, critical_cell);
    control.phase = Phase::leaving;
    subject.unlock(object, self);
    if (left == 1) return;
  }
}

void run_isolated(Control& control, std::int64_t role) {
  const seam::Subject& subject = *control.subject;
  if (role == Launch::constructor) {
    control.object = subject.create(control.processes);
  } else if (role == Launch::coordinator) {
    subject.coordinate(control.object, std::stop_token());
  } else if (role == Launch::finisher) {
    for (ThreadId process = 0; process < static_cast<ThreadId>(control.processes); ++process) {
      while (touch(control, Op::join, exit_cell(process)) == 0) {
      }
    }
    control.phase = Phase::running;
    subject.finish(control.object);
  } else {
    run_process(control, control.object, static_cast<int>(role));
    control.phase = Phase::background;
    if (subject.finish != nullptr) touch(control, Op::exit, exit_cell(control.thread));
  }
}

/// Where memory is shared, a subject is a program whose first thread is this.
void* run_subject(void* /*unused*/) {
  Control& control = *running;
  const seam::Subject& subject = *control.subject;
  void* const object = subject.create(control.processes);
  writing(program_record(control).object) = object;
  control.phase = Phase::background;
  const auto process = [](void* shared) -> void* {
    run_process(*running, shared, static_cast<int>(running->launch.role));
    running->phase = Phase::background;
    return nullptr;
  };
  const auto coordinator = [](void* shared) -> void* {
    running->subject->coordinate(shared, std::stop_token());
    return nullptr;
  };
  std::array<std::uint8_t, limits::processes> threads{};
  for (int self = 0; self < control.processes; ++self)
    threads[static_cast<std::size_t>(self)] = static_cast<std::uint8_t>(
        spawn({process, object, self, subject.run != nullptr ? Phase::running : Phase::background}));
  if (subject.coordinate != nullptr) spawn({coordinator, object, Launch::coordinator, Phase::background});
  if (subject.finish == nullptr) stay_done(control);
  for (int self = 0; self < control.processes; ++self) join(threads[static_cast<std::size_t>(self)]);
  control.phase = Phase::running;
  subject.finish(object);
  stay_done(control);
}

void* run_main(void* context) {
  const int status = running->subject->main(context);
  require_no_unwinding();
  end_program(status);
}

}  // namespace

void run_thread(Control& control) {
  Launch launch = control.launch;
  control.phase = launch.phase;
  if (!shares_memory(control.mode)) {
    run_isolated(control, launch.role);
    stay_done(control);
  }
  // Which flags the host has raised differs from run to run.
  set_float_mode(launch.role == Launch::main ? float_mode() & ~float_flags : launch.float_mode);
  if (launch.role == Launch::main)
    launch = {control.subject->main != nullptr ? run_main : run_subject, control.subject->context};
  end_thread(run_launch(launch));
}

}  // namespace turnstile::runtime
