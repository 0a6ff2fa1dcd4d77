#include "runtime/guest/atomics.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <turnstile/detail/direct.hpp>
#include <utility>

#include "runtime/guest/journal.hpp"

// libatomic's functions for any size, under names that the compiler does not take for its built-ins.
extern "C" {
void real_atomic_load(std::size_t size, const volatile void* object, void* read,
                      int order) asm("__atomic_load");
bool real_atomic_compare_exchange(std::size_t size, const volatile void* object, void* expected,
                                  const void* desired, int success,
                                  int failure) asm("__atomic_compare_exchange");
}

namespace turnstile::runtime {
namespace {

using Kind = Entry::Kind;

bool is_word(std::size_t size) { return size <= sizeof(Value) && std::has_single_bit(size); }

seam::Reply perform_idly(seam::Access access, const void* address, std::uint64_t operand,
                         std::uint64_t expected, std::source_location /*where*/) {
  return seam::perform(access, address, operand, expected);
}

/// On real memory, for the sizes that the seam's own function does not take.
bool perform_unusual(Op op, std::size_t size, const volatile void* address, const Wide& operand,
                     Wide& value) {
  if (is_compare(op))
    return real_atomic_compare_exchange(size, address, value.data(), operand.data(), __ATOMIC_SEQ_CST,
                                        __ATOMIC_SEQ_CST);
  real_atomic_load(size, address, value.data(), __ATOMIC_SEQ_CST);
  while (may_write(op) && !perform_unusual(Op::compare_exchange_strong, size, address, operand, value)) {
  }
  return true;
}

/// As a plain access, which is all that it is where no other thread can take part.
seam::Reply perform_plainly(seam::Access access, const void* address, Value operand, Value expected,
                            Kind writing) {
  if (reads(access.op))
    record(access.is_raw || access.is_library ? Kind::read : Kind::inspect, address, access.size);

  if (may_write(access.op)) record(access.op == Op::destroy ? Kind::destroy : writing, address, access.size);
  return seam::perform(access, address, operand, expected);
}

/// Keeps track of an isolated thread's own objects of the shim.
void note_lifetime(Control& control, seam::Access access, std::uintptr_t address) {
  if (!is_lifetime(access.op) || access.is_raw || control.is_constructing ||
      !control.layout.region(control.thread).contains(address))
    return;
  ThreadState& state = control.state;
  const auto is_it = [&](std::uint64_t holding) { return ThreadState::address_of(holding) == address; };
  state.held_count =
      static_cast<std::uint16_t>(state.held_count - std::ranges::remove_if(state.holdings(), is_it).size());
  if (access.op == Op::construct && state.held_count < state.held.size())
    state.held[state.held_count++] = address | std::uint64_t{access.size} << 48U;
}

// Fresh atomics. A store to a block that the thread has allocated since it last wrote an atomic is taken for
// a plain write, so that filling in a node on each try does not keep a retry from being idle. Keeps: values
// read and views acquired, provided that every other thread's access happens after the store. A store that
// all others know of is read, and overwritten, just as a plain write is. Relies on: that proviso, which the
// check for races tests; if it fails, the search starts again without this. Leaving a seq_cst store out of
// psc only allows more. Checked by "no reduction of graphs changes a result".
bool is_hidden(const Control& control, seam::Access access, std::uintptr_t address) {
  return control.hides_fresh_atomics && access.op == Op::store && is_fresh(control, address) &&
         is_word(access.size) &&
         !acquires(access.order == __ATOMIC_SEQ_CST ? Order::release : from_standard(access.order));
}

/// Before the first thread is started nobody can see the order of stores, so setting up takes no steps.
bool is_alone(const Control& control, seam::Access access) {
  const bool is_legal = access.order == __ATOMIC_RELAXED || access.order == __ATOMIC_SEQ_CST ||
                        is_update(access.op) ||
                        (access.order == __ATOMIC_RELEASE) == (access.op == Op::store);
  return control.thread == 0 && control.state.spawned == 0 && is_word(access.size) && is_legal &&
         (access.op == Op::store || (access.is_library && access.op <= Op::compare_exchange_strong));
}

/// Answers at once, or else leaves a request for the host. Its frame is gone before the thread pauses: the
/// gaps in it would hold old bytes, which pass for state.
[[gnu::noinline]] seam::Reply prepare(seam::Access access, const void* address, std::uint64_t operand,
                                      std::uint64_t expected, std::source_location where) {
  Control& control = *running;
  control.must_pause = false;
  if (access.op == Op::spin || access.op == Op::doorway) {
    (access.op == Op::spin ? control.notes.spun : control.past_doorway) = true;
    return {};
  }
  if (!shares_memory(control.mode)) {
    note_lifetime(control, access, address_of(address));
  } else if ((is_plain(access.op) && access.op != Op::critical) ||
             (is_alone(control, access) && !is_queue(address_of(address)))) {
    return perform_plainly(access, address, operand, expected, Kind::write);
  } else if (is_hidden(control, access, address_of(address))) {
    ++control.notes.hidden_steps;
    return perform_plainly(access, address, operand, expected, Kind::atomic_write);
  }
  // A wild pointer must fault here, and not in the host.
  const bool is_memory = has_location(access.op) && (access.op < Op::critical || is_primitive(access.op)) &&
                         !is_queue(address_of(address));
  if (is_memory && address_of(address) >= 4096 && !control.layout.owner(address_of(address)))
    (void)*static_cast<const volatile char*>(address);
  control.request = {access, address_of(address), operand, expected, where};
  control.must_pause = true;
  return {};
}

}  // namespace

seam::Backend idle_backend = perform_idly;

seam::Reply request(seam::Access access, const void* address, std::uint64_t operand, std::uint64_t expected,
                    std::source_location where) {
  const seam::Reply reply = prepare(access, address, operand, expected, where);
  return running->must_pause ? submit() : reply;
}

bool perform_raw(Op op, std::size_t size, const volatile void* address, const void* operand,
                 const void* expected, void* read, int order, int failure_order) {
  Control* const control = running;
  Wide written{};
  Wide value{};
  if (size > sizeof(Wide)) {
    if (control == nullptr) std::abort();
    abandon({.cause = Fault::Cause::refusal},
            "an atomic of more than 16 bytes takes a lock inside libatomic, which cannot be seen; guard it "
            "with a std::mutex");
  }
  if (operand != nullptr) std::memcpy(written.data(), operand, size);
  if (expected != nullptr) std::memcpy(value.data(), expected, size);
  constexpr int weak_bit = 1 << 20;  // Set by the model's prelude.
  if (control != nullptr && is_compare(op) &&
      (std::exchange(control->next_is_weak, false) || (failure_order & weak_bit) != 0))
    op = Op::compare_exchange_weak;
  if (control != nullptr && op == Op::load && control->next_waits_for) {
    op = Op::wait;
    written = *std::exchange(control->next_waits_for, std::nullopt);
  }
  // The upper bits of an order hold hints for the processor.
  const seam::Access access{.op = op,
                            .size = static_cast<std::uint8_t>(size),
                            .order = static_cast<std::uint8_t>(order & 0xff),
                            .failure_order = static_cast<std::uint8_t>(failure_order & 0xff),
                            .is_raw = true};
  const void* const object = const_cast<const void*>(address);
  const bool is_direct = control == nullptr ||
                         (op != Op::fence && (control->is_constructing || control->mode == Mode::shim_only));
  if (is_direct && may_write(op)) will_write(object, size);
  seam::Reply reply;
  if (is_direct && !is_word(size) && op != Op::fence) {
    reply.succeeded = perform_unusual(op, size, address, written, value) ? 1 : 0;
  } else {
    if (!is_direct) control->wide = {written, value};
    reply = (is_direct ? idle_backend : request)(access, object, written[0], value[0], {});
    value = size > sizeof(Value) ? running->wide[0] : Wide{reply.value, 0};
  }
  if (control != nullptr) running->reply = reply;
  if (control != nullptr) running->echo = op == Op::load || op == Op::wait ? address_of(address) : 0;
  if (read != nullptr) std::memcpy(read, value.data(), size);
  return reply.succeeded != 0;
}

}  // namespace turnstile::runtime
