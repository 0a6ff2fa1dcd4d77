#include <fmt/format.h>

#include <set>

#include "runtime/deadlines.hpp"
#include "support/support.hpp"
#include "support/text.hpp"

namespace turnstile::testing {
namespace {

/// A subject's name ends in its result, unless that is `verified`.
void require_named_results(const Output& output, std::size_t least) {
  INFO(output.err);
  REQUIRE(output.objects().size() >= least);
  for (const Json& row : output.objects()) {
    const std::string name = row.at("subject");
    INFO(name << ": " << row.value("message", "") << row.value("limits", Json()));
    const std::size_t slash = name.find('/');
    CHECK(row.value("kind", row.value("verdict", "error")) ==
          (slash == std::string::npos ? "verified" : name.substr(slash + 1)));
  }
}

}  // namespace

TEST_CASE("each rule of a primitive is enforced, and code that keeps it verifies", "[runtime]") {
  require_named_results(run_turnstile({"check", source_path("tests/subjects/rules.cpp"), "--json"}), 30);
}

TEST_CASE("an access counts for the bytes that the language says, under either compiler", "[runtime]") {
  const std::string compiler = GENERATE("CXX=g++", "CXX=clang++-19");
  const Output output =
      run_program({"env", compiler, PROGRAM, "check", source_path("tests/subjects/extents.cpp"), "--json"});
  require_named_results(output, 13);
  CHECK_THAT(output.err, Contains("errno_in_global/refused") && Contains("errno_in_atomic/refused") &&
                             Contains("the address of errno"));
}

TEST_CASE("a store through a null pointer is shown at its line", "[runtime]") {
  const Folder folder;
  const std::string file = folder.write("a.c", "int* p;\nint main(void) {\n  *p = 1;\n}\n");
  REQUIRE_THAT(run_turnstile({"check", file}).out, Contains("a.c:3: segmentation fault"));
}

TEST_CASE("the search allows whatever real runs show, and no more where the outcome is certain",
          "[runtime]") {
  const Folder folder;
  const std::string cases = source_path("tests/subjects/platform.c");
  REQUIRE(run_program({"cc", "-pthread", cases, "-o", folder.path("real")}).status == 0);
  const std::string printed = run_program({folder.path("real")}).out;
  const std::vector<std::string_view> lines = split(printed, '\n');
  std::string source = R"(#include <turnstile/turnstile.hpp>
extern "C" unsigned long outcome_of_case(int number);
template <int Number, unsigned long Outcome, bool Always>
struct Seen {
  static constexpr int max_processes = 1;
  explicit Seen(int) {}
  void run(int) { TURNSTILE_ASSERT((outcome_of_case(Number) == Outcome) == Always); }
};
#define SEEN(name, ...) TURNSTILE_REGISTER((turnstile::seam::describe_test<Seen<__VA_ARGS__>>(name)));
#define ALWAYS(number, outcome) SEEN(#number "-" #outcome, number, outcome, true)
#define SOMETIMES(number, outcome) SEEN(#number "-" #outcome "/assertion", number, outcome, false)
)";
  for (const std::string_view line : std::set(lines.begin(), lines.end()))
    source.append(line).push_back('\n');
  require_named_results(
      run_turnstile({"check", folder.write("seen.cpp", source), "--source", cases, "--json"}), 10);
}

TEST_CASE("exit handlers run in the order of a real run, and exiting twice is a crash", "[runtime]") {
  const auto [ending, expected] = GENERATE(table<std::string, std::string>(
      {{"atexit(last); atexit(adds); return 0;", "status 21"},
       {"at_quick_exit(last); at_quick_exit(added); atexit(abort); quick_exit(0);", "status 1"},
       {"atexit(last); pthread_t t; pthread_create(&t, 0, outlive, (void*)pthread_self()); pthread_exit(0);",
        "status 21"},
       {"atexit(self); pthread_t t; pthread_create(&t, 0, idle, 0); pthread_exit(0);",
        "depends on its thread"},
       {"atexit(again); return 0;", "exiting already"}}));
  const Folder folder;
  const std::string file = folder.write("a.c", fmt::format(R"(#include <pthread.h>
#include <stdlib.h>
int order;
void last(void) {{ _Exit(order); }}
void added(void) {{ order = order * 10 + 1; }}
void adds(void) {{ order = 2; atexit(added); }}
void again(void) {{ exit(0); }}
void self(void) {{ order = pthread_self() != 0; }}
void* idle(void* unused) {{ return unused; }}
void* outlive(void* first) {{ pthread_join((pthread_t)first, 0); adds(); return 0; }}
int main(void) {{ {} }})",
                                                           ending));
  REQUIRE_THAT(run_turnstile({"check", file}).out, Contains(expected));
  REQUIRE(run_program({"cc", "-pthread", file, "-o", folder.path("real")}).status == 0);
  if (expected.starts_with("status"))
    REQUIRE(fmt::format("status {}", run_program({folder.path("real")}).status) == expected);
}

TEST_CASE("only a reading that makes nothing but deadlines is excused", "[runtime]") {
  const std::string reading = "struct timespec t;\nclock_gettime(0, &t); ";
  const std::string wait = " sem_timedwait(&s, &t);";
  const auto [body, is_excused] = GENERATE_COPY(table<std::string, bool>(
      {{"c.wait_until(l,\nClock::now() + seconds(1));", true},
       {"c.wait_until(l, keep(\nClock::now() + d));", false},
       {"c.wait_until(l, x =\nClock::now() + d);", false},
       {"c.wait_until(l,\nClock::now() + d < x ? a : b);", false},
       {"const auto t =\nClock::now() + d; while (m.try_lock_until(t)) {}", true},
       {"auto t =\nClock::now() + d; m.try_lock_until(t); use(t);", false},
       {"t =\nClock::now() + d; m.try_lock_until(t);", false},
       {reading + "t.tv_sec += 1;" + wait, true},
       {reading + "t.tv_nsec += n; t.tv_sec += t.tv_nsec / 1000000000; t.tv_nsec %= 1000000000;" + wait,
        true},
       {reading + "if (t.tv_nsec > 1000000000) { t.tv_sec++; t.tv_nsec -= 1000000000; }" + wait, false},
       {reading + "for (;;) { t.tv_nsec += 1;" + wait + "}", false},
       {reading + "x = t.tv_sec += 1;" + wait, false},
       {reading + "use(&t);" + wait, false},
       {reading + "PEEK;" + wait + "\n#define PEEK use(t)\n", false},
       {"static " + reading + wait, false},
       {"\nclock_gettime(0, &t);" + wait, false}}));
  INFO(body);
  CHECK(runtime::deadline_use("struct timespec t; void f() { " + body + " }", 2, 1).has_value() ==
        is_excused);
}

}  // namespace turnstile::testing
