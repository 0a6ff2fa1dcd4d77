#include "engines/script.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>

#include "support/hash.hpp"
#include "support/names.hpp"

namespace turnstile::testing {
namespace {

/// Wholly random lines seldom wait for each other, so there are families in which they do.
class ScriptWriter {
 public:
  explicit ScriptWriter(std::uint64_t seed) : random_(seed), weakest_(pick({0, 0, 1, 2})) {}

  Script run() {
    const unsigned family = random_.below(8);
    const bool is_quiet = random_.below(2) == 0;
    script_.processes = family == 7 ? 2 : family >= 4 ? pick({3, 3, 4}) : pick({2, 2, 3, 4});
    for (thread_ = 0; thread_ < script_.processes; ++thread_) {
      if (family < 2) mixed();
      if (family == 2) lifetimes(is_quiet);
      if (family == 3) storing_loops();
      if (family >= 4 && family < 7) sleepers(family - 4);
      if (family == 7) handshake();
    }
    if (random_.below(3) == 0) add(random_.below(2) == 0 ? Verb::store : Verb::load, random_.below(2));
    if (family < 3 && random_.below(3) == 0) {
      add(Verb::load, random_.below(2));
      when(add(Verb::fail), When::equal, bit());
    }
    if (family == 3 && random_.below(2) == 0) script_.padding = pick({29, 61}) + random_.below(5);
    return script_;
  }

  Script run_long() {
    weakest_ = 0;
    script_.processes = pick({2, 2, 3});
    const unsigned flaw = random_.below(5);
    for (thread_ = 0; thread_ < script_.processes; ++thread_) {
      if (flaw > 2 && thread_ == 0) {
        observer();
        continue;
      }
      for (const unsigned length = script_.processes == 2 ? 6 : 4; here() < length;) relay(flaw == 0);
      if (flaw == 1 && thread_ < 2) {
        add(Verb::load, random_.below(3));
        when(add(pick({Verb::read, Verb::write, Verb::write})), When::equal, 2);
      }
    }
    if (flaw == 2) {
      add(Verb::load, random_.below(3));
      when(add(Verb::fail), When::equal, 2);
    }
    return script_;
  }

 private:
  using Verb = Script::Verb;
  using When = Script::When;

  unsigned pick(std::initializer_list<unsigned> among) {
    return std::data(among)[random_.below(among.size())];
  }
  Verb pick(std::initializer_list<Verb> among) { return std::data(among)[random_.below(among.size())]; }
  int bit() { return static_cast<int>(random_.below(2)); }
  [[nodiscard]] unsigned here() const { return script_.threads[thread_].length; }

  Script::Line& add(Verb verb, unsigned location = 0) { return add(verb, location, bit()); }
  Script::Line& add(Verb verb, unsigned location, int operand) {
    Script::Thread& thread = script_.threads[thread_];
    return thread.lines.at(thread.length++) = {verb, location, operand,
                                               weakest_ + random_.below(3 - weakest_) * random_.below(2)};
  }
  static void when(Script::Line& line, When how, int compared) {
    line.when = how;
    line.compared = compared;
  }
  void repeat_while(unsigned start, When how, int compared) { when(add(Verb::jump, start), how, compared); }

  void any_of(std::initializer_list<Verb> verbs) {
    for (unsigned count = script_.processes == 2 ? pick({2, 3, 3}) : pick({1, 2, 2}); count > 0; --count) {
      const unsigned start = here();
      Script::Line& line = add(pick(verbs), random_.below(2));
      if (start > 0 && (line.verb == Verb::read || line.verb == Verb::write || random_.below(4) == 0)) {
        when(line, When::equal, 1);
      } else if (line.verb == Verb::load && random_.below(3) == 0) {
        repeat_while(start, When::equal, 0);
      }
    }
  }
  void mixed() {
    any_of({Verb::load, Verb::load, Verb::load, Verb::store, Verb::store, Verb::store, Verb::exchange,
            Verb::toggle, Verb::compare, Verb::fence, Verb::wait, Verb::notify_one, Verb::notify_all,
            Verb::read, Verb::write});
  }
  /// Fails if it finds one location new and then another old, with loads between that decide nothing.
  void observer() {
    add(Verb::load, random_.below(3));
    when(add(Verb::jump, static_cast<unsigned>(script_.threads[0].lines.size())), When::equal, 0);
    for (unsigned count = pick({1, 2}); count > 0; --count) add(Verb::load, random_.below(3));
    add(Verb::load, random_.below(3));
    when(add(Verb::fail), When::equal, 0);
  }

  /// A step that may depend on the last read. Only such a step writes a 2.
  void relay(bool loops) {
    const unsigned start = here();
    const Verb verb = pick({Verb::load, Verb::load, Verb::load, Verb::store, Verb::store, Verb::store,
                            Verb::store, Verb::exchange, Verb::compare, Verb::fence});
    Script::Line& line = add(verb, random_.below(3), 1);
    if (verb == Verb::store && start > 0 && random_.below(2) == 0) {
      line.operand = static_cast<int>(pick({0, 2, 2}));
      when(line, When::equal, static_cast<int>(pick({1, 1, 2})));
    }
    if (verb == Verb::load && loops && random_.below(2) == 0)
      repeat_while(start - random_.below(std::min(start, 2U) + 1), When::equal,
                   static_cast<int>(pick({0, 2})));
  }
  void lifetimes(bool is_quiet) {
    is_quiet
        ? any_of({Verb::load, Verb::load, Verb::renew})
        : any_of({Verb::load, Verb::store, Verb::notify_all, Verb::notify_one, Verb::renew, Verb::destroy});
  }

  /// One or two accesses, repeated until the last reads some value.
  void storing_loops() {
    if (random_.below(2) == 0) add(Verb::store, random_.below(2));
    const unsigned start = here();
    if (thread_ < 2 && random_.below(4) != 0) {
      if (random_.below(2) == 0) add(pick({Verb::store, Verb::toggle}), random_.below(2), 1);
      add(pick({Verb::load, Verb::exchange}), random_.below(2), 0);
      repeat_while(start, When::equal, 0);
    }
    if (random_.below(4) != 0) add(Verb::store, random_.below(2), 1);
  }

  /// Threads that sleep on location 0, and threads that change it and notify.
  void sleepers(unsigned variety) {
    if (thread_ == 0) {
      add(Verb::wait, 0, 0);
      if (variety != 0) add(Verb::store, 0, 2);
      if (variety != 0) add(Verb::notify_all);
    } else if (thread_ == 1 && variety != 0) {
      add(Verb::load);
      when(add(Verb::wait, 0, 1), When::equal, 1);
    } else if (thread_ == 3 && variety != 0) {
      add(pick({Verb::raise, Verb::compare, Verb::compare}), 0, 1);
    } else if (variety != 0) {
      add(pick({Verb::store, Verb::raise}), 0, 1);
      if (random_.below(4) != 0) add(pick({Verb::raise, Verb::load}), 0, 1);
      add(Verb::notify_one);
    } else {
      add(Verb::store, thread_ == 1 ? 0 : 1, 1);
      if (random_.below(2) == 0) add(Verb::load, random_.below(2));
      Script::Line& line = add(pick({Verb::notify_one, Verb::notify_all}));
      if (random_.below(2) == 0) when(line, When::equal, 1);
    }
  }

  /// Two threads in step, which go on until the second finds location 0 as the first has just left it.
  void handshake() {
    add(Verb::flip);
    if (thread_ == 0) {
      add(pick({Verb::toggle, Verb::exchange, Verb::store}), 0, Script::phase);
      add(Verb::store, 1, Script::phase);
      add(Verb::load, 2);
      repeat_while(3, When::equal, Script::other_phase);
      repeat_while(0, When::different, 2);
    } else {
      add(Verb::load, 1);
      repeat_while(1, When::different, Script::phase);
      add(Verb::load, 0);
      when(add(Verb::store, 2, Script::phase), When::different, Script::phase);
      repeat_while(0, When::different, Script::phase);
      add(Verb::store, 2, 2);
    }
  }

  Random random_;
  unsigned weakest_;
  Script script_;
  unsigned thread_ = 0;
};

}  // namespace

Script random_script(std::uint64_t seed) { return ScriptWriter(seed).run(); }

Script long_script(std::uint64_t seed) { return ScriptWriter(seed).run_long(); }

std::string describe(const Script& script) {
  constexpr auto verbs =
      spelled("load", "store", "exchange", "toggle", "raise", "compare", "fence", "wait", "notify_one",
              "notify_all", "read", "write", "renew", "destroy", "fail", "flip", "jump");
  std::string text = fmt::format("padding {}\n", script.padding);
  for (unsigned thread = 0; thread <= script.processes; ++thread) {
    for (unsigned i = 0; i < script.threads[thread].length; ++i) {
      const Script::Line& line = script.threads[thread].lines[i];
      text += fmt::format(
          "{}.{}: {} at {} value {} strength {}{}\n", thread, i, verbs[static_cast<std::size_t>(line.verb)],
          line.location, line.operand, line.strength,
          line.when == Script::When::always
              ? ""
              : fmt::format(" if last {} {}", line.when == Script::When::equal ? "==" : "!=", line.compared));
    }
  }
  return text;
}

}  // namespace turnstile::testing
