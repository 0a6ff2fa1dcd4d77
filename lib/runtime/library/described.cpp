#include "runtime/library/described.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "runtime/guest/journal.hpp"
#include "support/error.hpp"

namespace turnstile::runtime {
namespace {

using Register = std::uintptr_t;
struct TwoRegisters {
  Register first;
  Register second;
};
using AnyFunction = TwoRegisters (*)(Register, Register, Register, Register, Register, Register);

struct DescribedCall {
  void* real = nullptr;
  Description description;
};
std::array<DescribedCall, 192> hooked_calls{};

void record_use(Use use, Register argument) {
  const auto* const bytes = reinterpret_cast<const char*>(argument);
  switch (use.kind) {
    case Use::Kind::reads: will_read(bytes, use.size); break;
    case Use::Kind::changes: will_read(bytes, use.size); [[fallthrough]];
    case Use::Kind::writes: will_write(bytes, use.size); break;
    case Use::Kind::reads_text: will_read(bytes, std::strlen(bytes) + 1); break;
    case Use::Kind::reads_string: reading_string(*reinterpret_cast<const std::string*>(argument)); break;
  }
}

[[gnu::noinline]] __attribute__((no_sanitize("undefined"))) TwoRegisters
call_described(const DescribedCall& call, const std::array<Register, 6>& given) {
  if (running != nullptr) {
    if (call.description.is_opaque) become_opaque();
    for (const Use use : call.description.uses) record_use(use, given[use.argument]);
  }
  return reinterpret_cast<AnyFunction>(call.real)(given[0], given[1], given[2], given[3], given[4], given[5]);
}

template <std::size_t Index>
TwoRegisters enter_described(Register a, Register b, Register c, Register d, Register e, Register f) {
  return call_described(hooked_calls[Index], {a, b, c, d, e, f});
}

}  // namespace

std::string_view reading_string(const std::string& text) {
  // The pointer and the length. The rest holds a short string's letters, or the capacity.
  will_read(&text, 2 * sizeof(void*));
  will_read(text.data(), text.size());
  return text;
}

void* described_hook(void* real, const Description& description) {
  if (description == Description()) return real;
  static constexpr auto entries = []<std::size_t... Index>(std::index_sequence<Index...>) {
    return std::array<AnyFunction, sizeof...(Index)>{enter_described<Index>...};
  }(std::make_index_sequence<hooked_calls.size()>());
  auto* const slot = std::ranges::find_if(hooked_calls, [&](const DescribedCall& known) {
    return known.real == nullptr || (known.real == real && known.description == description);
  });
  if (slot == hooked_calls.end())
    reject("the code uses more than {} functions that are described by a table", hooked_calls.size());
  *slot = {real, description};
  return reinterpret_cast<void*>(entries[static_cast<std::size_t>(slot - hooked_calls.begin())]);
}

}  // namespace turnstile::runtime
