// Craig (1993), and Magnusson, Landin and Hagersten (1994): each waiter spins on its predecessor's node,
// and inherits that node for its next round.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Clh : public Steps<Clh> {
 public:
  explicit Clh(int processes)
      : held_(processes + 1), node_(processes), inherited_(processes), tail_(processes) {
    for (int p = 0; p < processes; ++p) node_[p].write(p);
    name(held_, "held");
    name(node_, "node");
    name(inherited_, "inherited");
    name(tail_, "tail");
  }

  void lock(int self) {
    const int mine = node_[self].read();
    held_[mine].store(true);
    const int predecessor = tail_.exchange(mine);
    doorway();
    inherited_[self].write(predecessor);
    while (held_[predecessor].load()) spin();
  }

  void unlock(int self) {
    held_[node_[self].read()].store(false);
    node_[self].write(inherited_[self].read());
  }

 private:
  struct alignas(cache_line) Index : var<int> {};

  PerProcess<Padded<bool>> held_;
  PerProcess<Index> node_;
  PerProcess<Index> inherited_;
  Padded<int> tail_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
