// A reference count: whoever lets go last deletes the object.

#include <turnstile/turnstile.hpp>

template <std::memory_order LetGo>
class Shared {
 public:
  explicit Shared(int processes) : object_(new Object{processes, 42}) {}

  void run(int /*self*/) {
    TURNSTILE_ASSERT(object_->payload.read() == 42);
    if (object_->references.fetch_sub(1, LetGo) != 1) return;
    delete object_;
    deletions_.fetch_add(1, std::memory_order_relaxed);
  }

  void finish() { TURNSTILE_ASSERT(deletions_.load() == 1); }

 private:
  struct Object {
    turnstile::atomic<int> references;
    turnstile::var<int> payload;
  };

  Object* object_;  // Owned by the count, which is what is being tested.
  turnstile::atomic<int> deletions_{0};
};

TURNSTILE_TEST(Shared<std::memory_order_acq_rel>, "refcount");
// Release alone publishes each owner's last use, but the deleter never acquires it.
TURNSTILE_TEST(Shared<std::memory_order_release>, "refcount-no-acquire");
