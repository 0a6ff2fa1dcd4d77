// Which memory orders a subject needs.
#pragma once

#include <optional>
#include <string>
#include <turnstile/detail/seam.hpp>
#include <vector>

#include "core/budget.hpp"
#include "core/result.hpp"
#include "core/settings.hpp"

namespace turnstile::orders {

/// What goes wrong if one site alone is given an order just below its weakest.
struct Refutation {
  Order order = Order::relaxed;
  Witness witness;
};

struct SiteAdvice {
  Site site;
  std::string text;
  Order weakest = Order::seq_cst;
  std::optional<Order> repair;  // What the written order must become for the subject to be correct.
  std::vector<Refutation> refutations;
  std::vector<Order> undecided;        // Next weaker orders for which the search was cut short.
  bool is_kept_for_buffering = false;  // A weaker order shows no violation, but would allow load buffering.
};

struct Advice {
  enum class Status : std::uint8_t { correct, repairable, beyond_repair, inconclusive };

  Status status = Status::inconclusive;
  std::optional<Witness> failure;  // As written, or for beyond_repair with every order seq_cst.
  std::vector<SiteAdvice> sites;   // In source order.
  std::vector<std::string> sizes;  // Those for which the assignment has been verified as a whole.
  std::vector<std::string> limits;
  unsigned searches = 0;
  double seconds = 0;
  bool safety_only = false;

  [[nodiscard]] bool is_complete() const;
};

constexpr auto spellings(Advice::Status /*tag*/) {
  return spelled("correct", "repairable", "beyond-repair", "inconclusive");
}

/// A program is compiled for each size.
struct Size {
  const seam::Subject* subject = nullptr;
  Settings settings;
};

/// Finds an assignment that is verified for every size, and in which no single site can be weakened.
Advice advise(const std::vector<Size>& sizes, Budget& budget);

}  // namespace turnstile::orders
