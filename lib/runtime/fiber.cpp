#include "runtime/fiber.hpp"

#include <cxxabi.h>

#include <array>
#include <boost/context/detail/fcontext.hpp>
#include <cstring>

namespace turnstile::runtime {

namespace context = boost::context::detail;

constinit thread_local Control* running = nullptr;

namespace {

struct Start {
  void (*body)(Control&);
  void* unused;
};

void enter_fiber(context::transfer_t from) {
  running->host = from.fctx;
  const Range stack = running->layout.stack(running->thread);
  reinterpret_cast<const Start*>(stack.end - sizeof(Start))->body(*running);
}

void swap_exceptions(std::array<std::uintptr_t, 2>& saved) {
  std::swap(saved, *reinterpret_cast<std::array<std::uintptr_t, 2>*>(abi::__cxa_get_globals()));
}

}  // namespace

void* make_fiber(Range stack, void (*body)(Control&)) {
  constexpr std::size_t cleared = 2048;
  std::memset(stack.data() + stack.size() - cleared, 0, cleared);
  auto* start = reinterpret_cast<Start*>(stack.end - sizeof(Start));
  start->body = body;
  return context::make_fcontext(start, stack.size() - sizeof(Start), enter_fiber);
}

void run_fiber(Control& control, ThreadState& thread) {
  swap_exceptions(thread.exceptions);
  running = &control;
  thread.context = context::jump_fcontext(thread.context, nullptr).fctx;
  running = nullptr;
  swap_exceptions(thread.exceptions);
}

seam::Reply request(seam::Access access, const void* address, std::uint64_t operand, std::uint64_t expected,
                    std::source_location where) {
  if (access.op == Op::spin) {
    running->spun = true;
  } else if (access.op == Op::doorway) {
    running->past_doorway = true;
  } else {
    running->request = {access,  reinterpret_cast<std::uintptr_t>(address),
                        operand, expected,
                        where,   reinterpret_cast<std::uintptr_t>(__builtin_return_address(0)) - 1};
    void* const host = context::jump_fcontext(running->host, nullptr).fctx;
    running->host = host;
  }
  return running->reply;
}

void abandon(const Fault& fault, std::string_view text) {
  Control& control = *running;
  control.text[text.copy(control.text.data(), control.text.size() - 1)] = '\0';
  control.fault = fault;
  context::jump_fcontext(control.host, nullptr);
  __builtin_unreachable();
}

}  // namespace turnstile::runtime
