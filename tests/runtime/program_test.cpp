#include <algorithm>

#include "support/files.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

std::string result_of(const Json& row) { return row.value("kind", row.value("verdict", "error")); }

Output check_c(const std::string& body, const Words& options = {}) {
  const Folder folder;
  Words words{
      "check",
      folder.write("a.c", "#include <pthread.h>\n#include <stdatomic.h>\n#include <stdlib.h>\n" + body)};
  words.insert(words.end(), options.begin(), options.end());
  return run_turnstile(words);
}

/// Two threads run `work`, whose declarations come first.
std::string twice(const std::string& work) {
  return work +
         "\nstatic void* start(void* p) { work(); return p; }\nint main(void) { pthread_t t; "
         "pthread_create(&t, 0, start, 0); work(); return pthread_join(t, 0); }";
}

void check_toolbox(const std::string& engine) {
  const Output output = run_turnstile({"check", source_path("tests/subjects/toolbox.cpp"), "--json",
                                       "--engine", engine, "--iterations", "300"});
  REQUIRE(output.status == 1);
  REQUIRE(output.objects().size() > 80);
  for (const Json& row : output.objects()) {
    const std::string name = row.at("subject");
    INFO(engine << ' ' << name << ": " << row.value("message", "") << row.value("limits", Json()));
    const std::size_t slash = name.find('/');
    if (slash == std::string::npos)
      CHECK(result_of(row) == (engine == "explore" ? "verified" : "no-violation-found"));
    if (slash != std::string::npos && (engine == "explore" || name != "counted_laps/assertion"))
      CHECK(result_of(row) == name.substr(slash + 1));
  }
}

}  // namespace

TEST_CASE("each modelled primitive verifies, and its misuse is caught", "[runtime]") {
  check_toolbox("explore");
}

TEST_CASE("the sampler and Relacy catch each misuse too", "[runtime][large]") {
  check_toolbox(GENERATE("sample", "relacy"));
}

TEST_CASE("no faulty loop passes for idle, and no local outlives its block, under either compiler",
          "[runtime][large]") {
  const std::string file = GENERATE("near_misses.cpp", "lifetimes.cpp");
  const std::string compiler = GENERATE("CXX=g++", "CXX=clang++-19");
  const Output output =
      run_program({"env", compiler, PROGRAM, "check", source_path("tests/subjects/" + file), "--json"});
  REQUIRE(output.objects().size() > 10);
  REQUIRE_THAT(output.out, !Contains("the search had missed it"));
  for (const Json& row : output.objects()) {
    const std::string name = row.at("subject");
    INFO(compiler << ' ' << name);
    CHECK(result_of(row) == name.substr(name.find('/') + 1));
  }
}

TEST_CASE("faults that people have reported are found and replay, and their repairs verify",
          "[reports][large]") {
  const std::filesystem::path file =
      GENERATE(from_range(std::filesystem::directory_iterator(source_path("tests/programs/reports")),
                          std::filesystem::directory_iterator()));
  INFO(file);
  const Json row = run_turnstile({"check", file, "--json"}).object();
  if (file.stem() == "load_buffering") {
    REQUIRE(row.at("load_buffering") == true);
  } else {
    REQUIRE_THAT(std::string(split(read_text(file), '\n')[0]), Contains(result_of(row)));
    REQUIRE(run_turnstile({"replay", file, "--json", "--seed", row.at("seed")}).object().at("trace") ==
            row.at("trace"));
  }
  const Json fixed = run_turnstile({"check", file, "-DFIXED", "--json"}).object();
  REQUIRE(result_of(fixed) == (file.stem() == "writer_starves" ? "no-violation-found" : "verified"));
}

TEST_CASE("the seeds of released versions replay", "[reports][large]") {
  const std::string text = read_text(source_path("tests/programs/released_seeds.txt"));
  for (const std::string_view line : split(trim(text), '\n')) {
    if (line.starts_with('#')) continue;
    const std::vector<std::string_view> words = split(line, ' ');
    const Output output = run_turnstile(
        {"replay", source_path(std::string(words[0])), "--json", "--seed", std::string(words[2])});
    INFO(line << ' ' << output.err);
    REQUIRE(output.status == 1);
    REQUIRE(output.object().at("kind") == words[1]);
  }
}

TEST_CASE("what the compiler does not instrument is seen all the same, or refused", "[runtime]") {
  const auto [work, expected] = GENERATE(table<std::string, std::string>(
      {{"int n; __attribute__((no_sanitize(\"thread\"), noinline)) void work(void) { ++n; }", "data-race"},
       {"int n; void work(void) {\n#ifndef __SANITIZE_THREAD__\n++n;\n#endif\n}", "data-race"},
       {"struct { char c[100]; } a, b; void work(void) { a = b; }", "data-race"},
       {"struct { unsigned low : 1, high : 1; } s; void work(void) { s.low = !s.high; }", "data-race"},
       {"volatile int n; void work(void) { n = 1; }", "data-race"},
       {"long double n; void work(void) { n += 1; }", "data-race"},
       {"#include <stdio.h>\nchar text[9]; void work(void) { snprintf(text, 9, \"%d\", 1); }", "data-race"},
       {"void work(void) { __asm__ volatile(\"\" ::: \"memory\"); }", "verified"},

       {"union { atomic_long whole; atomic_int half; } u; void work(void) { u.half = 1; u.whole = 2; }",
        "different sizes"},
       {"#include <unistd.h>\nvoid work(void) { char c; (void)!read(0, &c, 1); }",
        "a.c:5: the code calls read"}}));
  const Output output = check_c(twice(work));
  REQUIRE_THAT(output.out + output.err, Contains(expected));
}

#if defined(__x86_64__)
TEST_CASE("an instruction that cannot be modelled is refused where it runs", "[runtime]") {
  const auto [statement, cause] = GENERATE(
      table<std::string, std::string>({{R"(__asm__ volatile("incl %0" : "+m"(n)))", "inline assembly"},
                                       {R"(__asm__ volatile("rdrand %%eax" ::: "eax"))", "inline assembly"},
                                       {"n = __builtin_ia32_rdtsc()", "cycle counter"}}));
  REQUIRE_THAT(check_c(twice("int n; void work(void) { " + statement + "; }")).err,
               Contains("a.c:4: ") && Contains(cause));
  REQUIRE(check_c(twice("int n; void work(void) { if (n) " + statement + "; }")).status == 0);
}
#endif

TEST_CASE("a program without bounds meets a stated limit", "[runtime][large]") {
  const auto [body, limit] = GENERATE(table<std::string, std::string>(
      {{"void* f(void* p) { return p; } int main(void) { for (pthread_t t;;) pthread_create(&t, 0, f, 0); }",
        "limit of 63"},
       {"void* volatile p; int main(void) { for (;;) p = malloc(1 << 20); }", "64 MB"}}));
  const Output output = check_c(body);
  REQUIRE(output.status == 2);
  REQUIRE_THAT(output.err, Contains(limit));
}

TEST_CASE("a run in which no execution ends is inconclusive", "[runtime]") {
  const std::string engine = GENERATE("explore", "sample", "relacy");
  const Output output = check_c("atomic_int n; int main(void) { while (!n) {} }",
                                {"--safety-only", "--engine", engine, "--iterations", "2"});
  REQUIRE(output.status == 3);
  REQUIRE_THAT(output.out, Contains("no execution came to an end"));
}

TEST_CASE("a thread that is left blocked gets a note, and an illegal failure order a warning", "[runtime]") {
  const Output output = check_c(R"(pthread_mutex_t m; atomic_int n; int zero;
void* wait(void* p) { pthread_mutex_lock(&m); return p; }
int main(void) {
  pthread_t t; pthread_mutex_lock(&m); pthread_create(&t, 0, wait, 0);
  atomic_compare_exchange_strong_explicit(&n, &zero, 1, memory_order_acq_rel, memory_order_acq_rel);
})");
  REQUIRE(output.status == 0);
  REQUIRE_THAT(output.out, Contains("another thread is blocked") &&
                               Contains("a.c:8: acq_rel is not a legal order") &&
                               Contains("counts as acquire"));
}

TEST_CASE("without reductions, a spin is unrolled", "[runtime]") {
  const std::string body = twice("atomic_int n; void work(void) { ++n; while (n != 2) {} }");
  REQUIRE_THAT(check_c(body).out, Contains("verified"));
  REQUIRE_THAT(check_c(body, {"--no-reduce", "--spins", "2", "--safety-only"}).out,
               Contains("followed for 2 laps"));
}

TEST_CASE("a leak is a violation only on request", "[runtime]") {
  const std::string body = twice("void* _Atomic slot; void work(void) { slot = malloc(8); }");
  REQUIRE(check_c(body).status == 0);
  REQUIRE_THAT(check_c(body, {"--require", "no-leaks", "--engine", GENERATE("explore", "sample")}).out,
               Contains("violation: leak") && Contains("a.c:4"));
  REQUIRE(check_c(twice("void* _Atomic slot; void work(void) { free(atomic_exchange(&slot, malloc(8))); }"),
                  {"--require", "no-leaks"})
              .status == 0);
}

TEST_CASE("an allowed race is passed, rules out a proof, and hides no other", "[runtime]") {
  const std::string body = twice("int a, b;\nvoid work(void) { ++a;\n#ifdef MORE\n++b;\n#endif\n}");
  REQUIRE_THAT(check_c(body, {"--allow-race", "a.c:5"}).out, Contains("no-violation-found"));
  REQUIRE_THAT(check_c(body, {"--allow-race", "a.c:5", "-DMORE"}).out,
               Contains("race on b") && Contains("--allow-race=a.c:5"));
}

TEST_CASE("every engine that reports races passes an allowed one on a var", "[runtime]") {
  const Folder folder;
  const std::string file = folder.write("a.cpp", R"(#include <turnstile/turnstile.hpp>
struct Racy {
  explicit Racy(int) {}
  void run(int self) { data.write(self); }
  turnstile::var<int> data;
};
TURNSTILE_TEST(Racy, "racy");)");
  Words words{"check", file, "--iterations", "20", "--engine", GENERATE("explore", "sample", "relacy")};
  REQUIRE_THAT(run_turnstile(words).out, Contains("data-race"));
  words.insert(words.end(), {"--allow-race", "a.cpp:4"});
  REQUIRE_THAT(run_turnstile(words).out, Contains("no-violation-found"));
}

TEST_CASE("a crash late in a shared search has the seed that one job finds", "[runtime][large]") {
  const Folder folder;
  const std::string file = folder.write("a.c", R"(#include <pthread.h>
pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
void* first;
void* work(void* self) {
  for (int round = 0; round < 2; ++round) {
    pthread_mutex_lock(&mutex);
    if (!first) first = self;
    pthread_mutex_unlock(&mutex);
  }
  return 0;
}
int main(void) {
  pthread_t threads[5];
  for (int i = 0; i < 5; ++i) pthread_create(&threads[i], 0, work, &threads[i]);
  for (int i = 0; i < 5; ++i) pthread_join(threads[i], 0);
  if (first == &threads[1]) *(volatile int*)0 = 1;
})");
  const Json alone = run_turnstile({"check", file, "--json", "--jobs", "1"}).object();
  REQUIRE(alone.at("kind") == "crash");
  REQUIRE(alone.at("states") > 200'000);
  REQUIRE(run_turnstile({"check", file, "--json", "--jobs", "3"}).object().at("seed") == alone.at("seed"));
}

TEST_CASE("jobs share a search of std::threads that retry", "[runtime][large]") {
  const Json row = run_turnstile({"check", source_path("tests/benchmarks/structures/forms.cpp"), "-DN=4",
                                  "-DCONTAINER=Ring", "--json", "--jobs", "2"})
                       .object();
  REQUIRE(row.at("verdict") == "verified");
  REQUIRE(row.at("executions") == 21'672);
}

TEST_CASE("a program runs under every engine", "[runtime]") {
  const Words options =
      GENERATE(Words{"--engine", "native"}, Words{"--engine", "sample"}, Words{"--engine", "relacy"},
               Words{"--engine", "relacy", "--scheduler", "bounded"},
               Words{"--engine", "relacy", "--scheduler", "full"});
  const std::string counting = "#include <assert.h>\natomic_int n; void work(void) { assert(n++ < MOST); }";
  REQUIRE_THAT(check_c("#define MOST 1\n" + twice(counting), options).out, Contains("violation: assertion"));
  Words brief = options;
  brief.insert(brief.end(), {"--iterations", "20"});
  REQUIRE_THAT(check_c("#define MOST 2\n" + twice(counting), brief).out, Contains("no-violation-found"));
}

TEST_CASE("a trace speaks of the program's variables, blocks and calls", "[replay]") {
  const auto report = [](const std::string& name) {
    return run_turnstile({"check", source_path("tests/programs/reports/" + name)}).out;
  };
  REQUIRE_THAT(report("hazard_publish.cpp"), Contains("current is &Node#1") &&
                                                 Contains("Node#1.payload: a use after free") &&
                                                 Contains("was allocated by main"));
  REQUIRE_THAT(report("lock_order.cpp"), Contains("deadlock") &&
                                             Contains("second.mutex, which thread 2 holds") &&
                                             Contains("first.mutex.lock()"));
  REQUIRE_THAT(report("pool_stop.cpp"), Contains("lost wake-up") && Contains("sleeps on wake"));
}

TEST_CASE("gdb stops in the thread that fails", "[replay][large]") {
  const auto [name, frame] = GENERATE(
      table<std::string, std::string>({{"hazard_publish.cpp", "t1 ()"}, {"store_buffering.cpp", "main ()"}}));
  const std::string file = source_path("tests/programs/reports/" + name);
  const Json row = run_turnstile({"check", file, "--json"}).object();
  REQUIRE_THAT(run_turnstile({"replay", file, "--seed", row.at("seed"), "--gdb"}).out,
               Contains("turnstile_failing_step") && Contains(frame));
}

TEST_CASE("a shared search of graphs counts and finds what one process does", "[engines][large]") {
  const auto with_jobs = [](const char* jobs, const char* orders) {
    return run_turnstile({"check", source_path("tests/benchmarks/structures/stack.c"), "-DN=4", "-DOPS=2",
                          "--json", "--orders", orders, "--jobs", jobs})
        .object();
  };
  REQUIRE(with_jobs("1", "as-written").at("executions") == 13'992);
  REQUIRE(with_jobs("3", "as-written").at("executions") == 13'992);
  REQUIRE(with_jobs("3", "relaxed").at("seed") == with_jobs("1", "relaxed").at("seed"));
}

}  // namespace turnstile::testing
