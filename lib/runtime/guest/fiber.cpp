#include "runtime/guest/fiber.hpp"

#include <cxxabi.h>

#include <array>
#include <boost/context/detail/fcontext.hpp>
#include <cerrno>
#include <cstring>
#include <utility>

[[gnu::noinline]] void turnstile_failing_step() { asm volatile(""); }

namespace turnstile::runtime {

namespace context = boost::context::detail;

constinit thread_local Control* running = nullptr;

namespace {

struct Start {
  void (*body)(Control&);
  void* unused;
};

/// What the host left in registers would sooner or later be pushed, and pass for the thread's state.
[[gnu::always_inline]] inline void clear_scratch_registers() {
#if defined(__x86_64__)
  asm volatile(
      "xorl %%eax, %%eax; xorl %%ecx, %%ecx; xorl %%edx, %%edx; xorl %%esi, %%esi; xorl %%edi, %%edi;"
      "xorl %%r8d, %%r8d; xorl %%r9d, %%r9d; xorl %%r10d, %%r10d; xorl %%r11d, %%r11d" ::
          : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "cc");
#else
  asm volatile("mov x0, 0; mov x1, 0; mov x2, 0; mov x3, 0; mov x4, 0; mov x5, 0; mov x16, 0; mov x17, 0" ::
                   : "x0", "x1", "x2", "x3", "x4", "x5", "x16", "x17");
#endif
}

void enter_fiber(context::transfer_t from) {
  running->host = from.fctx;
  clear_scratch_registers();
  const Range stack = running->layout.stack(running->thread);
  reinterpret_cast<const Start*>(stack.end - sizeof(Start))->body(*running);
}

/// The part of a thread's state that the C and C++ libraries keep for the real thread.
void swap_library_state(ThreadState& saved) {
  std::swap(saved.exceptions, *reinterpret_cast<std::array<std::uintptr_t, 2>*>(abi::__cxa_get_globals()));
  saved.error_number = std::exchange(errno, static_cast<int>(saved.error_number));
}

[[gnu::always_inline]] inline void switch_to_host() {
  void* const host = context::jump_fcontext(running->host, nullptr).fctx;
  running->host = host;
  clear_scratch_registers();
  if (running->stops_on_resuming) turnstile_failing_step();
}

}  // namespace

void* make_fiber(Range stack, void (*body)(Control&)) {
  auto* start = reinterpret_cast<Start*>(stack.end - sizeof(Start));
  start->body = body;
  return context::make_fcontext(start, stack.size() - sizeof(Start), enter_fiber);
}

void run_fiber(Control& control) {
  swap_library_state(control.state);
  running = &control;
  control.state.context = context::jump_fcontext(control.state.context, nullptr).fctx;
  running = nullptr;
  swap_library_state(control.state);
}

seam::Reply submit() {
  // A non-temporal store that is fenced within its stretch is ordered like any other plain write.
  if (running->notes.is_streaming)
    abandon(
        {.cause = Fault::Cause::refusal},
        "a non-temporal store before this is not ordered by it, which cannot be modelled; put _mm_sfence() "
        "between them, or use an ordinary store");
  running->request.frame = address_of(__builtin_frame_address(0));
  switch_to_host();
  return running->reply;
}

void abandon(Fault fault, std::string_view text, std::string_view more) {
  Control& control = *running;
  const std::size_t length = text.copy(control.text.data(), control.text.size() - 1);
  control.text[length + more.copy(&control.text[length], control.text.size() - 1 - length)] = '\0';
  if (fault.frame == 0) fault.frame = address_of(__builtin_frame_address(0));
  control.fault = fault;
  for (;;) switch_to_host();
}

void require_sharing(std::string_view what) {
  if (!shares_memory(running->mode)) abandon({.cause = Fault::Cause::needs_sharing}, what);
}

CallStack walk_stack(const Control& control, std::uintptr_t frame, std::uintptr_t instruction) {
  CallStack stack;
  if (control.code.contains(instruction)) stack.calls[stack.depth++] = instruction;
  Range above = control.layout.stack(control.thread);
  above.end -= 2 * sizeof(void*);
  for (; above.contains(frame) && frame % sizeof(void*) == 0 && stack.depth < stack.calls.size();) {
    const auto* const record = reinterpret_cast<const std::uintptr_t*>(frame);
    if (control.code.contains(record[1])) stack.calls[stack.depth++] = record[1] - 1;
    above.begin = frame + 1;
    frame = record[0];
  }
  return stack;
}

}  // namespace turnstile::runtime
