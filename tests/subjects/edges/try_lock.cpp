// Each lock that has a try_lock, with all processes but the last using it.
#include <mutex>
#include <turnstile/locks/bakery.hpp>
#include <turnstile/locks/burns.hpp>
#include <turnstile/locks/dijkstra.hpp>
#include <turnstile/locks/eisenberg_mcguire.hpp>
#include <turnstile/locks/filter.hpp>
#include <turnstile/locks/mcs.hpp>
#include <turnstile/locks/peterson.hpp>
#include <turnstile/locks/tas.hpp>
#include <turnstile/locks/ticket.hpp>
#include <turnstile/locks/ttas.hpp>
#include <turnstile/turnstile.hpp>

template <class Lock, int Most = 0>
struct Trying {
  static constexpr int max_processes = Most;
  Lock lock;
  turnstile::var<int> entries;

  explicit Trying(int processes) : lock(processes) {
    auto alone = lock.handle(0);
    TURNSTILE_ASSERT(alone.try_lock());
    alone.unlock();
  }
  void run(int self) {
    auto handle = lock.handle(self);
    for (int round = 0; round < 2; ++round) {
      const auto guard =
          self == round ? std::unique_lock(handle, std::try_to_lock) : std::unique_lock(handle);
      if (guard.owns_lock()) entries.write(entries.read() + 1);
    }
  }
};

namespace locks = turnstile::locks;
using TryingPeterson = Trying<locks::Peterson, 2>;
TURNSTILE_TEST(TryingPeterson, "peterson");
TURNSTILE_TEST(Trying<locks::Bakery>, "bakery");
TURNSTILE_TEST(Trying<locks::Burns>, "burns");
TURNSTILE_TEST(Trying<locks::Dijkstra>, "dijkstra");
TURNSTILE_TEST(Trying<locks::EisenbergMcGuire>, "eisenberg-mcguire");
TURNSTILE_TEST(Trying<locks::Filter>, "filter");
TURNSTILE_TEST(Trying<locks::Mcs>, "mcs");
TURNSTILE_TEST(Trying<locks::Tas>, "tas");
TURNSTILE_TEST(Trying<locks::Ticket>, "ticket");
TURNSTILE_TEST(Trying<locks::Ttas>, "ttas");
