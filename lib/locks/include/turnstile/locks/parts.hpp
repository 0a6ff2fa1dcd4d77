// Pieces that the locks share.
#pragma once

#include <atomic>
#include <cstddef>
#include <turnstile/atomic.hpp>
#include <vector>

namespace turnstile::inline TURNSTILE_BUILD::locks {

inline constexpr std::size_t cache_line = 64;

/// An atomic on a cache line of its own.
template <class T>
struct alignas(cache_line) Padded : atomic<T> {
  using atomic<T>::atomic;
};

/// One element for each process, indexed by process number.
template <class T>
class PerProcess {
 public:
  explicit PerProcess(int processes) : elements_(static_cast<std::size_t>(processes)) {}

  T& operator[](int process) { return elements_[static_cast<std::size_t>(process)]; }
  [[nodiscard]] int size() const { return static_cast<int>(elements_.size()); }
  [[nodiscard]] auto begin() const { return elements_.begin(); }
  [[nodiscard]] auto end() const { return elements_.end(); }

 private:
  std::vector<T> elements_;
};

/// Whether a lock uses the weakest orders that were verified for it, or seq_cst throughout.
enum class Orders : bool { seq_cst, tuned };

template <Orders Choice>
struct OrderNames {
  static constexpr bool tuned = Choice == Orders::tuned;
  static constexpr auto relaxed = tuned ? std::memory_order_relaxed : std::memory_order_seq_cst;
  static constexpr auto acquire = tuned ? std::memory_order_acquire : std::memory_order_seq_cst;
  static constexpr auto release = tuned ? std::memory_order_release : std::memory_order_seq_cst;
  static constexpr auto acq_rel = tuned ? std::memory_order_acq_rel : std::memory_order_seq_cst;
};

/// One process's way into a lock, for std::scoped_lock and its relatives. A process number belongs to
/// one thread at a time.
template <class Lock>
class Handle {
 public:
  Handle(Lock& lock, int self) : lock_(&lock), self_(self) {}

  void lock() { lock_->lock(self_); }
  void unlock() { lock_->unlock(self_); }
  /// Only where the algorithm lets a process withdraw. It may fail whenever another process is competing.
  [[nodiscard]] bool try_lock()
    requires requires(Lock& lock) { lock.try_lock(0); }
  {
    return lock_->try_lock(self_);
  }

 private:
  Lock* lock_;
  int self_;
};

/// Base of a lock whose steps a derived class `Self` may replace, at no cost at run time.
template <class Self>
class Steps {
 public:
  [[nodiscard]] Handle<Self> handle(int self) { return {steps(), self}; }

 protected:
  Self& steps() { return static_cast<Self&>(*this); }
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
