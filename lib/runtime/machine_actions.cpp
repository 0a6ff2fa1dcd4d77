// The machine's interpreting half: what a thread asked for, or how it failed, as an Action.

#include <algorithm>
#include <csignal>
#include <cstring>
#include <utility>

#include "runtime/machine.hpp"
#include "runtime/processor.hpp"
#include "support/error.hpp"

namespace turnstile::runtime {
namespace {

/// Strips the tag that some algorithms keep in a pointer's top bits.
constexpr Value address_mask = (Value{1} << 48U) - 1;

bool is_legal(Op op, Order order) {
  if (order == Order::seq_cst) return true;
  return op == Op::store ? !acquires(order) : (op != Op::load && op != Op::wait) || !releases(order);
}

Diagnosis shared_thread_local() {
  return {Op::refusal,
          "a thread_local of the test program is shared by all checked threads; index a member by process "
          "number, or check the file with `turnstile check`"};
}

}  // namespace

Action Machine::action_for(const Request& request) {
  const seam::Access& access = request.access;
  const Op op = access.op;
  if (guard_.shared_tls_changed() || module_.tls_block.contains(request.address) ||
      module_.tls_block.contains(request.operand)) {
    return failure(shared_thread_local(), request);
  }
  if (op == Op::assertion_failed)
    return failure({op, reinterpret_cast<const char*>(request.address)}, request);
  if (op == Op::done) return {};

  const Order order = from_standard(access.order);
  if (!is_legal(op, order))
    return failure(
        {Op::refusal, fmt::format("{} is not a legal order for a {}", name_of(order), name_of(op))}, request);
  Action action{.operand = op == Op::exit ? 1 : request.operand,
                .expected = request.expected,
                .site = catalogue_.site_of(request, order, false),
                .op = op};
  if (access.failure_order != seam::derived_order) {
    const Order on_failure = from_standard(access.failure_order);
    if (!is_legal(Op::load, on_failure)) {
      return failure({Op::refusal, fmt::format("{} is not a legal order for a failed compare-exchange",
                                               name_of(on_failure))},
                     request);
    }
    action.failure_site = catalogue_.site_of(request, on_failure, true);
  }
  if (!has_location(op)) return action;

  action.location = locate(request);
  if (action.location == none) {
    return failure({Op::crash, fmt::format("{} through {} pointer", name_of(op),
                                           request.address < 4096 ? "a null" : "an invalid")},
                   request);
  }
  if (!may_write(op) || is_lifetime(op)) return action;
  const Value pointer = request.operand & address_mask;
  if (const auto owner = layout().owner(pointer); owner && layout().heap(*owner).contains(pointer))
    published_.insert(pointer);
  const Label* label = catalogue_.label(request.address);
  if (label != nullptr && label->sole_writer) {
    const ThreadId writer =
        *label->sole_writer < 0 ? control_.coordinator : static_cast<ThreadId>(*label->sole_writer);
    if (writer != control_.thread) {
      return failure({Op::assertion_failed, fmt::format("only {} writes {}", name_of_thread(writer),
                                                        label->name.empty() ? "this" : label->name)},
                     request);
    }
  }
  return action;
}

Action Machine::action_for(const Fault& fault, Patience patience) {
  const bool is_plain_write =
      fault.cause == Fault::Cause::plain_access ||
      (fault.cause == Fault::Cause::signal && fault.signal == SIGSEGV && guard_.watches(fault.address));
  if (is_plain_write && !control_.ledger) throw LedgerNeeded();
  const Diagnosis diagnosis = diagnose(fault, control_, guard_, imports_);
  if (fault.cause == Fault::Cause::timeout && patience == Patience::brief) return {.op = Op::stuck};
  got_stuck_ |= diagnosis.op == Op::stuck;
  // Where a timer finds a loop is chance, so that is left out of the trace.
  const bool is_located = fault.cause != Fault::Cause::timeout && module_.extent.contains(fault.instruction);
  const Action action = failure(diagnosis, {.caller = is_located ? fault.instruction : 0});
  // The other access has already run as if the memory were its own, so this is not a matter of one path.
  if (fault.cause == Fault::Cause::conflict) refuse(action);
  return action;
}

Action Machine::failure(const Diagnosis& diagnosis, Request request) {
  request.access.op = diagnosis.op;
  return {.operand = catalogue_.number_of(diagnosis.message),
          .site = catalogue_.site_of(request, Order::relaxed, false),
          .op = diagnosis.op};
}

LocationId Machine::locate(const Request& request) {
  if (const LocationId known = catalogue_.find(request); known != none) return known;
  if (request.access.op >= Op::critical) return catalogue_.add(request, 0);
  const std::uintptr_t address = request.address;
  const auto value_at = [&](std::uintptr_t source) {
    Value value = 0;
    std::memcpy(&value, reinterpret_cast<const void*>(source), request.access.size);
    return value;
  };
  if (address % request.access.size != 0) return none;
  if (const auto owner = layout().owner(address)) {
    const std::uintptr_t offset = address - layout().heap(*owner).begin;
    if (offset >= module_.tls_size) return catalogue_.add(request, std::nullopt);
    return catalogue_.add(request,
                          offset < module_.tls_image.size() ? value_at(module_.tls_image.begin + offset) : 0);
  }
  if (request.frees) {
    const LocationId mark =
        catalogue_.add(request, value_at(address) == 1 ? std::optional<Value>(1) : std::nullopt);
    catalogue_.note({.access = {.op = Op::name},
                     .address = address,
                     .operand = reinterpret_cast<std::uintptr_t>("a heap block"),
                     .expected = seam::no_index});
    return mark;
  }
  if (layout().arena().contains(address) && !constructed_.contains(Catalogue::cell_key(request)))
    return catalogue_.add(request, std::nullopt);
  if (!layout().arena().contains(address) && !guard_.is_readable(address)) return none;
  return catalogue_.add(request, value_at(address));
}

void Machine::require_cells_untouched() {
  const auto written = control_.ledger ? control_.ledger->written() : std::span<const std::uintptr_t>();
  const std::size_t known = written.size() + plainly_read_.size() + locations().size();
  if (std::exchange(cells_checked_, known) == known) return;
  for (const Location& cell : locations()) {
    if (!cell.initial) continue;
    const Range bytes{cell.address, cell.address + cell.size};
    if (std::ranges::any_of(written, [&](std::uintptr_t byte) { return bytes.contains(byte); })) {
      reject(
          "a thread overwrites a turnstile::atomic or turnstile::var with plain code, such as memset; use "
          "store() or write()");
    }
    if (plainly_read_.lower_bound(bytes.begin) != plainly_read_.lower_bound(bytes.end)) {
      reject(
          "a thread reads a turnstile::atomic or turnstile::var with plain code, such as memcpy or a cast; "
          "use load() or read()");
    }
  }
}

void Machine::refuse(const Action& action) const {
  const Site& site = sites()[action.site];
  reject("{}:{}: {}", site.file, site.line, catalogue_.message(action.operand));
}

std::vector<std::string> Machine::approximations() const {
  std::vector<std::string> found;
  if (got_stuck_)
    found.emplace_back(
        "a thread computed for a second without touching the shim, and was taken to loop for ever");
  if (guard_.has_blind_spot())
    found.emplace_back(
        "globals point into memory of a replaced allocator, where plain writes cannot be seen; run with the "
        "C library's malloc");
  if (const auto instruction = unrepeatable_instruction(module_.code, !module_.is_program)) {
    found.push_back(fmt::format(
        "the code holds the instruction {}, whose result was taken as it came; leave it out under "
        "TURNSTILE_CHECKING",
        *instruction));
  }
  const auto may_be_reused = [&](const Range& block) {
    return std::ranges::any_of(published_, [&](std::uintptr_t shared) {
      return block.contains(shared) || !layout().owner(block.begin);
    });
  };
  if (control_.freed_foreign || std::ranges::any_of(released_, may_be_reused)) {
    found.emplace_back(
        "shared heap blocks are freed, and not every way of reusing their addresses was tried (ABA); take "
        "nodes from a fixed pool");
  }
  return found;
}

}  // namespace turnstile::runtime
