#include "engines/native/native.hpp"

#include <turnstile/locks/asymmetric.hpp>
#include <turnstile/locks/single_writer.hpp>
#include <turnstile/locks/symmetric.hpp>
#include <turnstile/locks/tas.hpp>
#include <turnstile/turnstile.hpp>

#include "support/catch.hpp"

namespace turnstile {
namespace {

template <class Lock>
Result stress(OrderPreset orders) {
  const Settings settings{.processes = 3, .rounds = 20, .orders = orders, .iterations = 5};
  Progress progress;
  Budget budget(settings, progress);
  return native::run(seam::describe_lock<Lock>("lock"), settings, budget);
}

}  // namespace

TEMPLATE_TEST_CASE("the native engine is clean under ThreadSanitizer", "", locks::Asymmetric,
                   locks::AsymmetricTuned, locks::SingleWriter, locks::SingleWriterTuned, locks::Symmetric,
                   locks::SymmetricTuned) {
  REQUIRE(stress<TestType>(OrderPreset::as_written).verdict == Verdict::no_violation_found);
}

TEST_CASE("the harness does not hide a lock's missing orders from ThreadSanitizer") {
  REQUIRE(stress<locks::Tas>(OrderPreset::relaxed).witness.value().kind == Kind::data_race);
}

}  // namespace turnstile
