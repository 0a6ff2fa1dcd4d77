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
#include <complex.h>
#include <ctype.h>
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
extern inline __attribute__((gnu_inline)) int depth(int x) { return x == 0 ? 0 : 1 + depth(x - 1); }
void bad_size(void) __attribute__((error("size")));
static inline void need(int size) { if (size != 4) bad_size(); }
static int compare(const void* a, const void* b) { return *(const int*)a - *(const int*)b; }
struct pair { int a, b; } pair, expected;
int main(void) {
  int all[] = {1, 2, 3}, key = 2;
  need(4);
  assert(depth(2) == 2 && isalnum('a') && (isupper)('A') && creal(csqrt(key * key)) == 2);
  assert(twice(1) + thrice(1) == 5 && bsearch(&key, all, 3, sizeof key, compare) == all + 1);
  assert(__atomic_compare_exchange(&pair, &expected, &(struct pair){1, 2}, 0, 5, 5));
}
)";

constexpr std::string_view undefined_constant = R"(struct Limits { static const int most = 3; };
inline int copy(const int& value) { return value; }
int main() { return copy(Limits::most) - 3; }
)";

/// Each file has its own body of `own`, and the other has the external definition of `shared`.
constexpr std::string_view inline_here = R"(#include <assert.h>
inline int own(void) { return 1; }
inline int (shared)(void) { return 1; }
int there(void);
int main(void) { assert(own() == 1 && there() == 4); }
)";
constexpr std::string_view inline_there = R"(inline int own(void) { return 2; }
inline int shared(void) { return 2; }
extern int shared(void);
int there(void) { return own() + shared(); }
)";

constexpr std::string_view differs_in_release = R"(#include <assert.h>
#ifdef NDEBUG
int is_debug = 0;
#else
int is_debug = 1, only_debug = 1;
#endif
int main(void) { assert(WHICH); }
)";

}  // namespace

TEST_CASE("code is checked as it is written, whatever it asks of the optimiser", "[toolchain]") {
  const Folder folder;
  const auto [c, cxx] =
      GENERATE(table<std::string, std::string>({{"gcc", "g++"}, {"clang-19", "clang++-19"}}));
  const auto check = [&](const std::string& name, std::string_view text) {
    return run_program({"env", "CC=" + c + " -O3 -fsanitize=address", "CXX=" + cxx, PROGRAM, "check",
                        folder.write(name, text), "--jobs=1", "--json"});
  };
  REQUIRE(check("a.c", asks_for_optimisation).object().at("kind") == "data-race");
  REQUIRE(check("b.c", relies_on_optimisation).object().at("verdict") == "verified");
  REQUIRE(check("c.cpp", undefined_constant).object().at("verdict") == "verified");
  REQUIRE_THAT(check("d.c", "int main(void) {\n#pragma omp parallel\n{}\n}\n").err,
               Contains("d.c:2: the threads of OpenMP"));
  REQUIRE_THAT(
      check("e.c", "int x, e; int main(void) { (__atomic_compare_exchange_n)(&x, &e, 1, 1, 5, 5); }").err,
      Contains("spurious failures"));
  REQUIRE_THAT(check("f.c", "void gone(void); int main(void) { int n = 1; if (n == 0) gone(); }").out,
               Contains("verified"));
  const Output called =
      check("g.c", "void gone(void); int main(void) { int n = 1; if (!__builtin_constant_p(n)) gone(); }");
  REQUIRE(called.status == 2);
  REQUIRE_THAT(called.err, Contains("calls gone, which is not defined"));
}

TEST_CASE("the code that is checked is the code that was given", "[toolchain]") {
  const Folder folder;
  const auto check = [&](std::string_view text, Words words) {
    words.insert(words.begin(), {PROGRAM, "check", folder.write("a.c", text), "--jobs=1", "--json"});
    return run_program(words);
  };
  SECTION("with inline functions") {
    REQUIRE(check(inline_here, {"--source", folder.write("b.c", inline_there)}).status == 0);
  }
  SECTION("with NDEBUG, unless its assertions need the rest") {
    for (int run = 0; run < 2; ++run) {
      const Output given = check(differs_in_release, {"-DNDEBUG", "-DWHICH=is_debug"});
      REQUIRE(given.object().at("kind") == "assertion");
      REQUIRE_THAT(given.err, Contains("checked with NDEBUG"));
    }
    const Output dropped = check(differs_in_release, {"-DNDEBUG", "-DWHICH=only_debug"});
    REQUIRE(dropped.status == 0);
    REQUIRE_THAT(dropped.err, Contains("checked without NDEBUG"));
    REQUIRE(check("int main(void) {}", {"-DNDEBUG", "--compiler-option=-fuse-ld=lld"}).err.empty());
  }
  SECTION("and no object file beside it") {
    const std::string helper = folder.write("helper.c", "void help(void) {}");
    REQUIRE(run_program({"cc", "-fPIC", "-c", helper, "-o", helper + ".o"}).status == 0);
    REQUIRE(run_program({"ar", "rcT", helper + ".a", helper + ".o"}).status == 0);
    for (const char* ending : {".o", ".a"}) {
      REQUIRE_THAT(check("void help(void); int main(void) { help(); }", {"-l", helper + ending}).err,
                   Contains("whose code cannot be seen"));
    }
  }
  SECTION("and no buffer for a FILE") {
    REQUIRE_THAT(check("#include <stdio.h>\nchar b[BUFSIZ]; int main(void) { setbuf(stdout, b); }", {}).err,
                 Contains("is given a buffer"));
  }
}

}  // namespace turnstile::testing
