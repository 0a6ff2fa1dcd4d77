// Performs a shim operation on real memory: outside any engine, in constructors, and on real threads. The
// order is a template argument because compilers take one that is known only at run time for seq_cst.
#pragma once

#include <atomic>
#include <cstdint>
#include <turnstile/detail/seam.hpp>

namespace turnstile::seam {

template <std::memory_order Order, class Word>
Reply perform_on(Op op, const void* address, Word operand, Word expected) {
  using enum std::memory_order;
  constexpr auto load_order = Order == release ? relaxed : Order == acq_rel ? acquire : Order;
  constexpr auto store_order = Order == acquire ? relaxed : Order == acq_rel ? release : Order;
  Word& word = *static_cast<Word*>(const_cast<void*>(address));
  const std::atomic_ref<Word> cell(word);
  switch (op) {
    case Op::load:
    case Op::wait: return {cell.load(load_order)};
    case Op::store: cell.store(operand, store_order); return {};
    case Op::exchange: return {cell.exchange(operand, Order)};
    case Op::fetch_add: return {cell.fetch_add(operand, Order)};
    case Op::fetch_sub: return {cell.fetch_sub(operand, Order)};
    case Op::fetch_and: return {cell.fetch_and(operand, Order)};
    case Op::fetch_or: return {cell.fetch_or(operand, Order)};
    case Op::fetch_xor: return {cell.fetch_xor(operand, Order)};
    case Op::compare_exchange_strong:
    case Op::compare_exchange_weak: {
      const bool succeeded = cell.compare_exchange_strong(expected, operand, Order, load_order);
      return {expected, succeeded ? 1U : 0U};
    }
    case Op::read: return {word};
    case Op::write:
    case Op::construct: word = operand; return {};
    default: return {};
  }
}

template <std::memory_order Order = std::memory_order_seq_cst>
Reply perform(Access access, const void* address, std::uint64_t operand, std::uint64_t expected) {
  const auto as = [&]<class Word>(Word /*width*/) {
    return perform_on<Order>(access.op, address, static_cast<Word>(operand), static_cast<Word>(expected));
  };
  if (access.op == Op::fence) __atomic_thread_fence(static_cast<int>(Order));
  switch (access.size) {
    case 1: return as(std::uint8_t{});
    case 2: return as(std::uint16_t{});
    case 4: return as(std::uint32_t{});
    case 8: return as(std::uint64_t{});
    default: return {};
  }
}

}  // namespace turnstile::seam
