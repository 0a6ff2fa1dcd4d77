#include "core/seed.hpp"

#include "support/hash.hpp"
#include "support/limits.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

Seed random_seed(Random& random) {
  Seed seed{.engine = static_cast<Engine>(random.below(4)),
            .model = static_cast<Model>(random.below(2)),
            .orders = static_cast<OrderPreset>(random.below(3)),
            .processes = static_cast<int>(1 + random.below(64)),
            .rounds = static_cast<int>(random.below(100)),
            .subject = static_cast<std::uint16_t>(random.next())};
  seed.overrides[random.below(40)] = static_cast<Order>(random.below(5));
  seed.schedule.kind = static_cast<Kind>(random.below(8));
  for (unsigned steps = random.below(50); steps > 0; --steps) {
    seed.schedule.choices.push_back({random.below(static_cast<std::size_t>(seed.processes) + 2),
                                     random.below(3) == 0 ? random.next() : 0, random.below(9) == 0});
    seed.fingerprints.push_back(static_cast<std::uint8_t>(random.below(16)));
  }
  if (random.below(2) == 0) seed.schedule.loop = random.below(seed.schedule.choices.size() + 1);
  return seed;
}

}  // namespace

TEST_CASE("a seed is one shell word that decodes to what was encoded", "[core]") {
  Random random(1);
  for (int i = 0; i < 300; ++i) {
    const Seed seed = random_seed(random);
    const std::string text = encode(seed);
    REQUIRE(shell_quote(text) == text);
    REQUIRE(decode_seed(text) == seed);
  }
}

TEST_CASE("a seed survives quotes, white space and line breaks", "[core]") {
  Random random(2);
  const Seed seed = random_seed(random);
  const std::string text = encode(seed);
  for (const std::string& pasted : {"'" + text + "'", " \"" + text + "\"\r\n", "\u201c" + text + "\u201d",
                                    text.substr(0, 9) + "\n  " + text.substr(9)}) {
    REQUIRE(decode_seed(pasted) == seed);
  }
}

TEST_CASE("a damaged seed is rejected with its cause", "[core]") {
  Random random(3);
  const std::string text = encode(random_seed(random));
  for (std::size_t length = 0; length < text.size(); ++length)
    REQUIRE_THROWS_WITH(decode_seed(text.substr(0, length)), Contains("malformed seed"));
  REQUIRE_THROWS_WITH(decode_seed(text + "$"), Contains("only letters"));
  REQUIRE_THROWS_WITH(decode_seed("t4" + text.substr(2)), Contains("newer turnstile"));
  REQUIRE_THROWS_WITH(decode_seed(std::string(limits::seed_characters + 1, 't')), Contains("limit"));
}

}  // namespace turnstile::testing
