#include "runtime/fiber.hpp"

#include <cxxabi.h>

#include <array>
#include <boost/context/detail/fcontext.hpp>
#include <cerrno>
#include <cstring>
#include <utility>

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

/// The part of a thread's state that the C and C++ libraries keep for the real thread.
void swap_library_state(ThreadState& saved) {
  std::swap(saved.exceptions, *reinterpret_cast<std::array<std::uintptr_t, 2>*>(abi::__cxa_get_globals()));
  saved.error_number = std::exchange(errno, static_cast<int>(saved.error_number));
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
  swap_library_state(thread);
  running = &control;
  thread.context = context::jump_fcontext(thread.context, nullptr).fctx;
  running = nullptr;
  swap_library_state(thread);
}

void submit(const Request& request) {
  running->request = request;
  void* const host = context::jump_fcontext(running->host, nullptr).fctx;
  running->host = host;
}

seam::Reply request(seam::Access access, const void* address, std::uint64_t operand, std::uint64_t expected,
                    std::source_location where) {
  if (access.op == Op::spin) {
    running->spun = true;
  } else if (access.op == Op::doorway) {
    running->past_doorway = true;
  } else {
    submit({access, reinterpret_cast<std::uintptr_t>(address), operand, expected, where,
            reinterpret_cast<std::uintptr_t>(__builtin_return_address(0)) - 1});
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
