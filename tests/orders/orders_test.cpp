#include <algorithm>

#include "support/files.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

Words weakest_orders(const Json& advice) {
  Words orders;
  for (const Json& site : advice.at("sites")) orders.push_back(site.at("weakest"));
  return orders;
}

Output advise_waiting(const std::string& name) {
  return run_turnstile({"orders", source_path("tests/subjects/waiting.cpp:" + name), "--json"});
}

}  // namespace

TEST_CASE("the weakest orders of the paper's locks are those of the tuned locks", "[orders]") {
  const std::string name = GENERATE("asymmetric", "single-writer", "symmetric");
  const Json advice = run_turnstile({"orders", name, "--json"}).object();
  const Json tuned = run_turnstile({"orders", name + "-tuned", "--json"}).object();
  REQUIRE(weakest_orders(advice) == weakest_orders(tuned));
  for (const Json& site : tuned.at("sites")) REQUIRE(site.at("written") == site.at("weakest"));
  REQUIRE(std::ranges::count(weakest_orders(advice), "seq_cst") == (name == "symmetric" ? 6 : 0));

  for (const Json& site : advice.at("sites")) {
    REQUIRE(site.at("witnesses").empty() == (site.at("weakest") == "relaxed" || site.contains("kept_for")));
    for (const Json& witness : site.at("witnesses")) {
      REQUIRE(run_turnstile({"replay", name, "--json", "--seed", witness.at("seed")}).object().at("kind") ==
              witness.at("kind"));
    }
  }
}

TEST_CASE("reusing counterexamples changes no advice", "[orders]") {
  const auto [name, weakest] = GENERATE(table<std::string, Words>(
      {{"edges/relay.cpp", {"relaxed", "relaxed", "release", "acquire"}},
       {"edges/livelock.cpp:reset",
        {"relaxed", "release", "relaxed", "acquire", "relaxed", "relaxed", "relaxed"}},
       {"waiting.cpp:swap-relaxed", {"release", "acquire"}}}));
  Words words{"orders", source_path("tests/subjects/" + name), "--json"};
  if (GENERATE(false, true)) words.insert(words.end(), {"--without", "counterexample-reuse"});
  const Json advice = run_turnstile(words).object();
  REQUIRE(advice.at("complete") == true);
  REQUIRE(weakest_orders(advice) == weakest);
}

TEST_CASE("advice for safety only says that hangs were skipped", "[orders]") {
  REQUIRE_THAT(run_turnstile({"orders", "tas", "--safety-only"}).out, Contains("hangs were not searched"));
}

TEST_CASE("a fence that is not needed can go", "[orders]") {
  const Json advice = advise_waiting("fenced").object();
  std::vector<bool> removable;
  for (const Json& site : advice.at("sites")) {
    if (site.at("op") == "fence") removable.push_back(site.at("removable"));
  }
  REQUIRE(removable == std::vector{true, false});
}

TEST_CASE("a subject that fails as written is told its repair, or that there is none", "[orders]") {
  const Output repairable = advise_waiting("swap-relaxed");
  REQUIRE(repairable.status == 1);
  REQUIRE(repairable.object().at("sites").back().at("repair") == "acquire");
  const Output hopeless = run_turnstile({"orders", "symmetric-no-recheck"});
  REQUIRE(hopeless.status == 1);
  REQUIRE_THAT(hopeless.out, Contains("No strengthening repairs"));
}

TEST_CASE("a search that was cut never justifies a weakening", "[orders]") {
  const Output output = run_turnstile({"orders", "peterson", "--rounds", "unlimited", "--json"});
  REQUIRE(output.status == 3);
  REQUIRE(output.object().at("complete") == false);
  REQUIRE(std::ranges::count(weakest_orders(output.object()), "seq_cst") == 5);
}

TEST_CASE("advice holds for every size that was asked for", "[orders]") {
  // Alone, a process needs no order at all.
  REQUIRE(weakest_orders(run_turnstile({"orders", "tas", "--processes", "1", "--json"}).object()) ==
          Words{"relaxed", "relaxed"});
  const Json advice = run_turnstile({"orders", "tas", "--processes", "1..3", "--json"}).object();
  REQUIRE(weakest_orders(advice) == Words{"acquire", "release"});
  REQUIRE(advice.at("sizes").size() == 3);
}

TEST_CASE("no advice weakens into load buffering, unless that is assumed away", "[orders]") {
  const std::string file = source_path("tests/subjects/edges/channel.cpp");
  const auto kept = [](const Json& advice) {
    return std::ranges::count_if(advice.at("sites"),
                                 [](const Json& site) { return site.contains("kept_for"); });
  };
  const Json careful = run_turnstile({"orders", file, "--json"}).object();
  const Json daring = run_turnstile({"orders", file, "--json", "--assume-no-load-buffering"}).object();
  REQUIRE(kept(careful) > 0);
  REQUIRE(kept(daring) == 0);
  REQUIRE(std::ranges::count(weakest_orders(careful), "release") >
          std::ranges::count(weakest_orders(daring), "release"));
}

TEST_CASE("the tuned locks have no load-buffering race", "[orders]") {
  for (const Json& row : run_turnstile({"check", "asymmetric-tuned", "single-writer-tuned", "symmetric-tuned",
                                        "mcs-tuned", "--json"})
                             .objects())
    REQUIRE_FALSE(row.contains("load_buffering"));
}

TEST_CASE("a patch repairs and weakens a C program and its header", "[orders]") {
  const Folder folder;
  folder.write("flag.h",
               "static inline void raise_flag(int* flag) { __atomic_store_n(flag, 1, __ATOMIC_RELAXED); }\n");
  folder.write("a.c", R"(#include <pthread.h>
#include <stdatomic.h>
#include "flag.h"
int data, flag;
atomic_int visits;
void* give(void* p) { data = 1; raise_flag(&flag); atomic_fetch_add(&visits, 1); return p; }
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, give, 0);
  while (!__atomic_load_n(&flag, __ATOMIC_SEQ_CST)) {}
  return --data + pthread_join(t, 0);
})");
  const Output patch = run_program({"env", "-C", folder.path(), PROGRAM, "orders", "a.c", "--diff"});
  REQUIRE(run_program({"patch", "-d", folder.path(), "-p1"}, patch.out).status == 0);
  REQUIRE_THAT(folder.read("flag.h"), Contains("__ATOMIC_RELEASE"));
  REQUIRE_THAT(folder.read("a.c"),
               Contains("__ATOMIC_ACQUIRE") &&
                   Contains("atomic_fetch_add_explicit(&visits, 1, memory_order_relaxed)"));
  REQUIRE(run_turnstile({"check", folder.path("a.c")}).status == 0);
}

TEST_CASE("two calls in one macro are not patched as one", "[orders]") {
  const Folder folder;
  std::filesystem::copy(source_path("tests/subjects/edges/two_loads.cpp"), folder.path());
  run_program({"patch", "-d", folder.path(), "-p1"},
              run_program({"env", "-C", folder.path(), PROGRAM, "orders", "two_loads.cpp", "--diff"}).out);
  REQUIRE(run_turnstile({"check", folder.path("two_loads.cpp")}).status == 0);
}

TEST_CASE("the patch applies, and leaves a lock that is verified and cannot be weakened", "[orders]") {
  const Folder folder;
  folder.write("my lock.cpp",
               "#include <turnstile/turnstile.hpp>\r\n"
               R"(
struct Lock {
  explicit Lock(int) {}
  void lock(int) {
    for (int seen = 0; held.load() != 0 || !held.compare_exchange_weak(seen, 1, std::memory_order::seq_cst,
                                                                       std::memory_order_seq_cst); seen = 0) {}
    rounds = 1;
  }
  void unlock(int) { held.store(0); }
  turnstile::atomic<int> held, rounds;
};
TURNSTILE_LOCK(Lock, "lock");)");
  const Output patch = run_program({"env", "-C", folder.path(), PROGRAM, "orders", "my lock.cpp", "--diff"});
  REQUIRE_THAT(patch.err, Contains("my lock.cpp:8: ") && Contains("by hand"));
  REQUIRE(run_program({"patch", "-d", folder.path(), "-p1", "--binary"}, patch.out).status == 0);
  const Json advice = run_turnstile({"orders", folder.path("my lock.cpp"), "--json"}).object();
  REQUIRE(advice.at("status") == "correct");
  REQUIRE(advice.at("sites").size() == 5);
  for (const Json& site : advice.at("sites"))
    REQUIRE((site.at("written") == site.at("weakest")) == (site.at("line") != 8));
}

}  // namespace turnstile::testing
