#include <algorithm>
#include <cstdlib>

#include "litmus/litmus.hpp"
#include "support/error.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    const auto test = turnstile::litmus::parse({reinterpret_cast<const char*>(data), size}, "input");
    for (const auto& [code, registers] : test.threads) {
      for (const auto& instruction : code) {
        if (std::max({instruction.result, instruction.left, instruction.right}) >= registers) std::abort();
      }
    }
  } catch (const turnstile::Error& error) {
    if (!std::string_view(error.what()).starts_with("input:")) std::abort();
  }
  return 0;
}
