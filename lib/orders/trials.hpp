// Decides whether an assignment of orders is correct.
//
// Counterexample reuse. Orders do not change what the code does with a value, so an execution that failed
// under one assignment fails under any other that allows it, and the axioms can tell which in microseconds.
// Keeps: every answer. It only ever refutes; a proof always comes from a search.
// Relies on: all that depends on the orders is judged afresh: consistency, over several laps if the run is
// endless; that a race is still unordered; and that no sleeper had to be woken.
// Checked by "reusing counterexamples changes no advice".
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "core/budget.hpp"
#include "core/result.hpp"
#include "orders/advice.hpp"
#include "replay/execution.hpp"

namespace turnstile::orders {

/// A site that is left out has its written order.
using Assignment = std::map<Site, Order>;

Order order_in(const Assignment& assignment, const Site& site);

class Trials {
 public:
  enum class Answer : std::uint8_t { verified, refuted, undecided };

  Trials(std::vector<Size> sizes, Budget& budget);

  /// From here on a load-buffering race refutes an assignment, unless the settings assume that there are
  /// none. Makes the loads of any such races in a verified assignment acquire; false if they cannot be ruled
  /// out.
  bool forbid_buffering(Assignment& assignment);
  void allow_buffering() { forbids_buffering_ = false; }
  /// Whether the assignment shows no violation, and is turned down only for load buffering.
  bool only_buffers(const Assignment& assignment, std::uint64_t cap);

  /// Searches only if no known counterexample applies. A search beyond `cap` states is given up.
  Answer test(const Assignment& assignment, std::uint64_t cap);

  /// Samples an assignment that has been verified. If that refutes it, it stays refuted.
  bool survives_sampling(const Assignment& assignment);

  bool is_refuted(const Assignment& assignment) { return refuter(assignment) != nullptr; }
  /// From a known counterexample, run again under this assignment.
  std::optional<Witness> witness(const Assignment& assignment);

  /// The atomic operations that have been met so far.
  [[nodiscard]] const std::set<Site>& sites() const { return sites_; }
  [[nodiscard]] const std::vector<std::string>& limits() const { return limits_; }
  [[nodiscard]] bool reuses() const { return sizes_.front().settings.uses(Reduction::counterexample_reuse); }
  [[nodiscard]] unsigned searches() const { return searches_; }

 private:
  struct Counterexample {
    const seam::Subject* subject;
    Settings settings;
    Schedule schedule;
    std::vector<replay::Event> events;
    std::map<SiteId, Site> sites;
    std::map<std::vector<Order>, bool> applies;  // By the orders of those sites.
    std::optional<replay::Mishap> race;          // Where memory is shared.
    bool is_buffering = false;
  };

  Counterexample* refuter(const Assignment& assignment);
  Answer search(const seam::Subject& subject, const Settings& settings, std::uint64_t cap);
  void keep(const seam::Subject& subject, const Settings& settings, const Schedule& schedule,
            bool is_buffering);
  static bool still_fails(const Counterexample& known);

  std::vector<Size> sizes_;
  Budget& budget_;
  bool forbids_buffering_ = false;
  bool has_met_buffering_ = false;
  std::set<Assignment> unsettled_;  // Verified, but with load buffering not ruled out.
  std::vector<Counterexample> known_;
  std::set<Site> sites_;
  std::vector<std::string> limits_;
  unsigned searches_ = 0;
};

}  // namespace turnstile::orders
