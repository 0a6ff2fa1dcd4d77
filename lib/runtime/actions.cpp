// The machine's interpreting part: what a thread asked for, or how it failed, as an Action.
#include <algorithm>
#include <csignal>
#include <cstring>
#include <utility>

#include "runtime/guest/fiber.hpp"
#include "runtime/machine.hpp"
#include "runtime/processor.hpp"
#include "support/hash.hpp"

namespace turnstile::runtime {
namespace {

bool is_legal(Op op, Order order) {
  if (order == Order::seq_cst) return true;
  return op == Op::store ? !acquires(order) : (op != Op::load && op != Op::wait) || !releases(order);
}

}  // namespace

Action Machine::action_for(const Request& request) {
  const seam::Access& access = request.access;
  const Op op = access.op;
  const bool is_located = request.where.line() != 0;
  Thread& self = threads_[control_.thread];
  control_.state.frame = request.frame;
  self.stack =
      is_located && control_.journal.stacks.empty() ? CallStack() : walk_stack(control_, request.frame);
  if (module_.is_program &&
      (tls_before_ != std::string_view(module_.tls_block.data(), module_.tls_block.size()) ||
       module_.tls_block.contains(request.address) || module_.tls_block.contains(request.operand))) {
    return failure({Op::refusal,
                    "a thread_local of the test program is shared by all checked threads; index a member by "
                    "process number, or check the file with `turnstile check`"},
                   request);
  }
  if (op == Op::assertion_failed)
    return failure({op, reinterpret_cast<const char*>(request.address)}, request);
  if (op == Op::done) return {};

  const Order order = from_standard(access.order);
  const auto site = [&](Order written, bool is_failure) {
    return catalogue_.site_of(request, is_located ? CallStack() : threads_[control_.thread].stack, written,
                              is_failure);
  };
  if (!is_legal(op, order))
    return failure(
        {Op::refusal, fmt::format("{} is not a legal order for a {}", name_of(order), name_of(op))}, request);
  Action action{.operand = op == Op::exit ? 1 : request.operand,
                .expected = request.expected,
                .site = site(order, false),
                .op = op};
  if (access.failure_order != seam::derived_order) {
    const Order given = from_standard(access.failure_order);
    const Order on_failure = failure_order_of(given);
    if (on_failure != given) {
      const Site& at = sites()[action.site];
      facts_.insert(
          fmt::format("{}{}:{}: {} is not a legal order for a failed compare-exchange, and counts as {}",
                      warning_prefix, at.file, at.line, name_of(given), name_of(on_failure)));
    }
    // The compiler fills in the failure order of a call that gives one order only.
    if (is_located || on_failure != failure_order_of(order) || sites()[action.site].gives_failure_order())
      action.failure_site = site(on_failure, true);
  }
  if (op == Op::spawn) {
    const Launch& launch = control_.launch;
    action.operand = next_child(control_.thread);
    // The same in every process: a function of the harness is known by its distance from another.
    const std::uintptr_t function = address_of(reinterpret_cast<void*>(launch.function));
    const std::uintptr_t origin =
        module_.code.contains(function) ? module_.code.begin : address_of(reinterpret_cast<void*>(is_legal));
    action.expected = catalogue_.number_of(
        Wide{function - origin + (static_cast<Value>(launch.role) << 48U), address_of(launch.argument)});
    if (launch.float_mode != usual_float_mode && !control_.has_t2_steps)
      action.expected = catalogue_.number_of(Wide{action.expected, ~Value{launch.float_mode}});
    launches_[action.expected] = launch;
  }
  if (!has_location(op)) return action;
  if (access.size > sizeof(Value)) {
    action.operand = catalogue_.number_of(control_.wide[0]);
    action.expected = catalogue_.number_of(control_.wide[1]);
  }
  has_raw_steps_ |= access.is_raw && !is_located;
  action.location = locate(request);
  if (action.location == none)
    return failure({Op::crash, fmt::format("{} through {} pointer", name_of(op),
                                           request.address < 4096 ? "a null" : "an invalid")},
                   request);
  if (!may_write(op) || is_lifetime(op)) return action;

  // Some algorithms keep a tag in a pointer's top bits.
  const Value pointer = ThreadState::address_of(request.operand);
  if (!is_shared() && layout().owner(pointer) && !layout().stack_owner(pointer)) published_.insert(pointer);
  const std::optional<Diagnosis> trespass = check_writer(request);
  return trespass ? failure(*trespass, request) : action;
}

std::optional<Diagnosis> Machine::check_writer(const Request& request) const {
  const Label* label = catalogue_.label(request.address);
  const std::int64_t role = threads_[control_.thread].role;
  if (label == nullptr || !label->sole_writer || role == Launch::main) return std::nullopt;
  if (role == (*label->sole_writer < 0 ? Launch::coordinator : *label->sole_writer)) return std::nullopt;
  return Diagnosis{
      Op::assertion_failed,
      fmt::format("only {} writes {}",
                  *label->sole_writer < 0 ? "coordinator" : fmt::format("process {}", *label->sole_writer),
                  label->name.empty() ? "this" : label->name)};
}

std::optional<Diagnosis> Machine::diagnose_nets(const Fault& fault) const {
  if (fault.cause != Fault::Cause::signal) return std::nullopt;
  if (fault.signal == SIGSEGV && layout().traps().contains(fault.address))
    return Diagnosis{Op::refusal, imports_.refusal(fault.address)};
  if (const std::string function =
          tripwires_ && fault.signal == SIGILL ? tripwires_->function_at(fault.address) : "";
      !function.empty()) {
    return Diagnosis{Op::refusal, fmt::format("the code calls {}, which is not instrumented; compile its "
                                              "file in a target that links turnstile::harness",
                                              function)};
  }
  if (!guard_ || fault.signal != SIGSEGV || !guard_->watches(fault.address)) return std::nullopt;
  return Diagnosis{Op::refusal,
                   fmt::format("{} touches plain data in {}, and the code is not instrumented; declare it as "
                               "turnstile::var<T> or turnstile::atomic<T>, "
                               "or link the CMake target turnstile::harness",
                               name_of_thread(control_.thread), memory_at(fault.address, control_))};
}

Action Machine::action_for(const Fault& fault, Patience patience) {
  Thread& self = threads_[control_.thread];
  control_.state.frame = fault.frame;
  const bool is_thrown = fault.cause == Fault::Cause::exception && control_.last_throw.depth != 0;
  self.stack = is_thrown ? control_.last_throw : walk_stack(control_, fault.frame, fault.instruction);
  if (fault.cause == Fault::Cause::needs_sharing) need_sharing(control_.text.data());
  if (fault.cause == Fault::Cause::timeout) {
    if (patience == Patience::brief) return {.op = Op::stuck};
    got_stuck_ = true;
    facts_.insert("stuck");
    // Where a timer finds a loop is chance, so that is left out of the trace.
    self.stack = {};
  }
  return failure(diagnose_nets(fault).value_or(diagnose(fault, control_)), {});
}

Action Machine::failure(const Diagnosis& diagnosis, Request request) {
  request.access = {.op = diagnosis.op};
  const CallStack stack = request.where.line() != 0 ? CallStack() : threads_[control_.thread].stack;
  return {.operand = catalogue_.number_of(diagnosis.message),
          .site = catalogue_.site_of(request, stack, Order::relaxed, false),
          .op = diagnosis.op};
}

LocationId Machine::locate(const Request& request) {
  if (const LocationId known = catalogue_.find(request); known != none) return known;
  const Op op = request.access.op;
  const std::uintptr_t address = request.address;
  if ((op >= Op::critical && op <= Op::join) || is_queue(address)) return catalogue_.add(request, 0);
  if (address < 4096 || (!request.access.is_raw && address % request.access.size != 0)) return none;
  if (is_shared()) return catalogue_.add(request, 0);

  const auto value_at = [&](std::uintptr_t source) {
    Wide value{};
    std::memcpy(value.data(), reinterpret_cast<const void*>(source), request.access.size);
    return request.access.size > sizeof(Value) ? catalogue_.number_of(value) : value[0];
  };
  if (const auto owner = layout().owner(address)) {
    const std::uintptr_t offset = address - layout().heap(*owner).begin;
    if (offset >= module_.tls_size && request.access.is_raw)
      need_sharing("uses a std::atomic on a thread's stack or heap");
    if (offset >= module_.tls_size) return catalogue_.add(request, std::nullopt);

    return catalogue_.add(request,
                          offset < module_.tls_image.size() ? value_at(module_.tls_image.begin + offset) : 0);
  }
  if (request.frees) {
    const LocationId mark =
        catalogue_.add(request, value_at(address) == 1 ? std::optional<Value>(1) : std::nullopt);
    catalogue_.note({.access = {.op = Op::name},
                     .address = address,
                     .operand = address_of("a heap block"),
                     .expected = seam::no_index});
    return mark;
  }
  const auto overlaps = [&](const Location& other) {
    return other.address < address + request.access.size && address < other.address + other.size;
  };
  if (request.access.is_raw && std::ranges::any_of(locations(), overlaps))
    need_sharing("uses atomics of different sizes at one address");
  const bool is_alive = request.access.is_raw || !layout().arena().contains(address) ||
                        constructed_.contains(Catalogue::cell_key(request));
  return catalogue_.add(request, is_alive ? std::optional(value_at(address)) : std::nullopt);
}

ThreadId Machine::next_child(ThreadId parent) {
  unsigned elder = control_.state.spawned;
  for (ThreadId thread = 0; thread < threads(); ++thread) {
    if (threads_[thread].parent == parent && elder-- == 0) return thread;
  }
  return add_thread(Launch::other, parent);
}

void Machine::need_sharing(std::string_view what) const {
  const std::vector<toolchain::Position> positions =
      toolchain::positions_of(threads_[control_.thread].stack.all());
  const auto user = std::ranges::find_if_not(positions, &toolchain::Position::is_system);
  throw SharingNeeded(
      fmt::format("{}{} {}", user == positions.end() ? "" : fmt::format("{}:{}: ", user->file, user->line),
                  name_of_thread(control_.thread), what));
}

void Machine::refuse(const Action& action) const {
  const Site& site = sites()[action.site];
  reject("{}:{}: {}", site.file, site.line, catalogue_.message(action.operand));
}

}  // namespace turnstile::runtime
