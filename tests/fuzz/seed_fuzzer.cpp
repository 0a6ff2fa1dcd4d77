#include <cstdlib>

#include "core/seed.hpp"
#include "support/error.hpp"

namespace {

void require_round_trip(std::string_view text) {
  turnstile::Seed seed;
  try {
    seed = turnstile::decode_seed(text);
  } catch (const turnstile::Error&) {
    return;
  }
  if (turnstile::decode_seed(encode(seed)) != seed) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string text(reinterpret_cast<const char*>(data), size);
  require_round_trip(text);
  // Hardly any input would get past the checksum by itself.
  require_round_trip(turnstile::with_checksum("t1" + text));
  return 0;
}
