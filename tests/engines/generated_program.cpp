#include "engines/generated_program.hpp"

#include <fmt/format.h>

#include <array>

#include "support/hash.hpp"

namespace turnstile::testing {
namespace {

constexpr std::string_view generated_prelude = R"(#include <pthread.h>
#include <turnstile/turnstile.hpp>
enum { RELAXED = __ATOMIC_RELAXED, ACQUIRE = __ATOMIC_ACQUIRE, RELEASE = __ATOMIC_RELEASE, SC = __ATOMIC_SEQ_CST };
#define LOAD(cell, order) __atomic_load_n(&s.cell, order)
#define STORE(cell, value, order) __atomic_store_n(&s.cell, value, order)
#define CAS(cell, old, value) __atomic_compare_exchange_n(&s.cell, &old, value, true, RELAXED, RELAXED)
#define LOCKED(mutex, ...) { pthread_mutex_lock(&s.mutex); __VA_ARGS__; pthread_mutex_unlock(&s.mutex); }
struct Pair { long first, second; };
struct Shared {
  int go, done, word, beat;
  struct { unsigned low : 2, middle : 3, high : 1; } bits;
  int plain, jobs, asleep;
  double real;
  pthread_mutex_t m, other;
  pthread_cond_t changed, started;
  long seen[2];
};
extern "C" { __attribute__((visibility("default"))) long outcome; }
Pair copied;
template <class Work>
pthread_t start(Work& work) {
  pthread_t thread;
  pthread_create(&thread, nullptr, [](void* given) -> void* { return (*static_cast<Work*>(given))(), nullptr; }, &work);
  return thread;
}
long digest(const Shared& s, const Pair& pair) {
  long sum = 0;
  const long parts[]{s.word, s.beat, s.bits.low, s.bits.middle, s.bits.high, s.plain, s.jobs, long(s.real),
                     s.seen[0], s.seen[1], pair.first, pair.second, copied.first, copied.second};
  for (const long part : parts) sum = sum % 1000003 * 31 + part;
  return sum;
}
template <void (*Function)()>
struct Program {
  explicit Program(int) {}
  static void run(int) { Function(); }
};
)";

class ProgramWriter {
 public:
  explicit ProgramWriter(unsigned seed) : random_(mix(seed)) {}

  /// The worker waits for main, which may then wait for the worker, with or without learning what it did.
  std::string body() {
    const unsigned form = random_.below(8);
    std::string worker = maybe(access()) + (form < 5 ? spin() : form == 5 ? retry() : sleep());
    worker += aftermath();
    std::string main = maybe(access()) + (form < 5    ? "STORE(go, 1, RELAXED);\n"
                                          : form == 5 ? retry()
                                                      : wake());
    worker += fmt::format("STORE(done, 1, {});\n", pick({"RELAXED", "RELAXED", "RELEASE"}));
    if (random_.below(2) == 0) main += "while (!LOAD(done, ACQUIRE)) {}\n";
    main += rival();
    const std::string_view storage = pick({"Shared s{}", "static Shared s", "Shared& s = *new Shared{}"});
    return fmt::format(
        "{};\nPair pair{{}};\nlong seen = 0; bool waited = false; int old = 0;\n"
        "auto work = [&] {{\nlong seen = 0; bool waited = false; int old = 0;\n{}s.seen[1] = seen;\n}};\n"
        "const pthread_t thread = start(work);\n{}s.seen[0] = seen;\npthread_join(thread, nullptr);\n{}"
        "outcome = digest(s, pair);\n",
        storage, worker, main, "LOCKED(m, s.bits.high = 1)\n");
  }

 private:
  std::string_view pick(std::initializer_list<std::string_view> texts) {
    return texts.begin()[random_.below(texts.size())];
  }
  std::string maybe(std::string text) { return random_.below(3) == 0 ? "" : std::move(text); }

  std::string access() {
    const std::string_view text =
        pick({"s.bits.low = 1", "s.bits.middle += 2", "s.bits.middle = s.bits.low", "seen += s.bits.middle",
              "s.real += 2", "s.real *= 3", "pair.second += 1", "copied = pair", "s.plain += 1",
              "seen += s.plain"});
    return fmt::format(fmt::runtime(random_.below(8) == 0 ? "{};\n" : "LOCKED(m, {})\n"), text);
  }

  /// Each kind of lap comes with the access that is likeliest to tell it.
  std::string spin() {
    constexpr std::string_view overwrite = "if (LOAD(beat, ACQUIRE) == 1) STORE(beat, 2, RELEASE)";
    constexpr auto kinds = std::to_array<std::pair<std::string_view, std::string_view>>(
        {{"waited = true", "seen += 1"},
         {"waited = true", "seen += s.plain"},
         {"old = s.plain", "s.plain = 0"},
         {"s.plain = 1", "seen += 1"},
         {"seen += seen < 2", "copied = pair"},
         {"STORE(beat, 1, RELEASE)", overwrite},
         {"STORE(beat, 1, SC)", overwrite},
         {"LOCKED(m, old = s.plain)",
          "if (!(seen = pthread_mutex_trylock(&s.m))) pthread_mutex_unlock(&s.m)"},
         {"__atomic_fetch_or(&s.word, 0, RELAXED)", "seen += s.word"}});
    const auto [lap, telling] = kinds[random_.below(kinds.size())];
    telling_ = telling;
    return lap.starts_with("STORE") ? fmt::format("do {{ {}; }} while (!LOAD(go, RELAXED));\n", lap)
                                    : fmt::format("while (!LOAD(go, RELAXED)) {{ {}; }}\n", lap);
  }

  std::string retry() {
    return fmt::format(
        "old = LOAD(word, RELAXED);\nwhile (!CAS(word, old, old * 2 + {})) {{ {}; }}\n", 1 + random_.below(2),
        pick({"waited = true", "seen += seen < 2", "pair.first = old", "old = LOAD(word, RELAXED)"}));
  }

  /// Under the other mutex, the change can fall between the test and the wait.
  std::string sleep() {
    guard_ = pick({"m", "other"});
    const std::string test = guard_ == "m" ? "old = s.jobs;" : "LOCKED(other, old = s.jobs)";
    return fmt::format(
        "LOCKED(m, s.asleep = 1; pthread_cond_signal(&s.started);\n"
        "  for (;; {}) {{ {} if (old) break; pthread_cond_wait(&s.changed, &s.m); }})\n",
        pick({"0", "waited = true"}), test);
  }
  std::string wake() {
    return fmt::format("{}LOCKED({}, ++s.jobs)\npthread_cond_signal(&s.changed);\n",
                       maybe("LOCKED(m, while (!s.asleep) pthread_cond_wait(&s.started, &s.m))\n"), guard_);
  }

  std::string aftermath() {
    return fmt::format(
        "{};\n", pick({"if (waited) s.plain = 5", "if (waited) pair.first = 5", "seen += waited",
                       "if (waited) old = s.plain", "if (!LOAD(word, RELAXED)) LOCKED(m, s.bits.low = 2)",
                       "if (waited) LOCKED(m, s.bits.low = 3)"}));
  }

  std::string rival() {
    return telling_.empty() || random_.below(4) == 0 ? access() : fmt::format("{};\n", telling_);
  }

  Random random_;
  std::string_view guard_;
  std::string_view telling_;
};

}  // namespace

std::string generated_body(unsigned seed) { return ProgramWriter(seed).body(); }

std::string generated_file(unsigned count) {
  std::string text(generated_prelude);
  for (unsigned seed = 0; seed < count; ++seed)
    text += fmt::format("void program{0}() {{\n{1}}}\nTURNSTILE_TEST(Program<program{0}>, \"{0}\");\n", seed,
                        generated_body(seed));
  return text;
}

}  // namespace turnstile::testing
