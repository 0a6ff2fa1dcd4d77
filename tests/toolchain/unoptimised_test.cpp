#include "support/support.hpp"

namespace turnstile::testing {
namespace {

/// The race shows only if each call in the chain is made, and the last reads its variable.
constexpr std::string_view asks_for_optimisation = R"(#include <pthread.h>
int data;
#pragma GCC push_options
#pragma GCC optimize("O2")
__attribute__((no_sanitize("thread"))) static void third(void) { int copy = data; (void)copy; }
#pragma GCC pop_options
__attribute__((const)) static int second(void) { third(); return 0; }
__attribute__((noinline, __pure__)) static int first(void) { second(); return 0; }
__attribute__((optimize("O2"))) static void* run(void* p) { first(); return p; }
int main(void) { pthread_t t; pthread_create(&t, 0, run, 0); data = 1; pthread_join(t, 0); }
)";

constexpr std::string_view relies_on_optimisation = R"(#include <assert.h>
#include <stdlib.h>
#if !defined __OPTIMIZE__ || defined __NO_INLINE__
#error not preprocessed as for -O2
#endif
#ifdef __SSE2__
#include <emmintrin.h>
int shifted(__m128i x) { return _mm_cvtsi128_si32(_mm_srli_si128(x, 4)); }
#endif
inline int twice(int x) { return 2 * x; }
extern inline __attribute__((gnu_inline)) int thrice(int x) { return 3 * x; }
void bad_size(void) __attribute__((error("size")));
static inline void need(int size) { if (size != 4) bad_size(); }
static int compare(const void* a, const void* b) { return *(const int*)a - *(const int*)b; }
struct pair { int a, b; } pair, expected;
int main(void) {
  int all[] = {1, 2, 3}, key = 2;
  need(4);
  assert(twice(1) + thrice(1) == 5 && bsearch(&key, all, 3, sizeof key, compare) == all + 1);
  assert(__atomic_compare_exchange(&pair, &expected, &(struct pair){1, 2}, 0, 5, 5));
}
)";

constexpr std::string_view undefined_constant = R"(struct Limits { static const int most = 3; };
inline int copy(const int& value) { return value; }
int main() { return copy(Limits::most) - 3; }
)";

}  // namespace

TEST_CASE("code is checked as it is written, whatever it asks of the optimiser", "[toolchain]") {
  const Folder folder;
  const auto [c, cxx] =
      GENERATE(table<std::string, std::string>({{"gcc", "g++"}, {"clang-19", "clang++-19"}}));
  const auto check = [&, c = c, cxx = cxx](const std::string& name, std::string_view text) {
    return run_program({"env", "CC=" + c + " -O3 -fsanitize=address", "CXX=" + cxx, PROGRAM, "check",
                        folder.write(name, text), "--jobs=1", "--json"});
  };
  REQUIRE(check("a.c", asks_for_optimisation).object().at("kind") == "data-race");
  REQUIRE(check("b.c", relies_on_optimisation).object().at("verdict") == "verified");
  REQUIRE(check("c.cpp", undefined_constant).object().at("verdict") == "verified");
  REQUIRE_THAT(check("d.c", "int main(void) {\n#pragma omp parallel\n{}\n}\n").err,
               Contains("d.c:2: the threads of OpenMP"));
}

}  // namespace turnstile::testing
