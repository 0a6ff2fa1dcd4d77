#include "runtime/heap.hpp"

#include <algorithm>
#include <cstring>
#include <span>

#include "support/hash.hpp"
#include "support/pages.hpp"
#include "support/support.hpp"

namespace turnstile::testing {

TEST_CASE("a thread's heap keeps blocks apart and is empty again once all are freed", "[runtime]") {
  constexpr std::size_t bytes = std::size_t{1} << 20U;
  const Pages pages(bytes);
  runtime::Heap heap{{pages.address(), pages.address() + bytes}};
  Random random(1);
  std::vector<std::span<char>> blocks;
  for (int i = 0; i < 2000 || !blocks.empty(); ++i) {
    if (i < 2000 && (blocks.empty() || random.below(2) == 0)) {
      const std::size_t size = 1 + random.below(120);
      const std::size_t alignment = std::size_t{1} << random.below(8);
      const std::span block(static_cast<char*>(heap.allocate(size, alignment)), size);
      REQUIRE(reinterpret_cast<std::uintptr_t>(block.data()) % alignment == 0);
      std::ranges::fill(blocks.emplace_back(block), static_cast<char>(size));
      continue;
    }
    std::swap(blocks[random.below(blocks.size())], blocks.back());
    const std::span block = blocks.back();
    blocks.pop_back();
    REQUIRE(std::ranges::count(block, static_cast<char>(block.size())) == std::ssize(block));
    REQUIRE(heap.release(block.data()));
    REQUIRE_FALSE(heap.release(block.data()));
  }
  REQUIRE(heap.used == 0);
  REQUIRE(heap.allocate(bytes, 1) == nullptr);
}

}  // namespace turnstile::testing
