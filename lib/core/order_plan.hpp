#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "core/action.hpp"
#include "core/settings.hpp"

namespace turnstile {

/// Sites are named in a seed by the order in which its schedule first reaches them, since compilers
/// disagree about columns and a file may be moved.
using NumberedOrders = std::map<std::uint32_t, Order>;

/// Whether FILE, FILE:LINE or FILE:LINE:COLUMN stands for this place. The file may be given by its last
/// parts.
bool names_place(std::string_view selector, std::string_view file, std::uint32_t line, std::uint32_t column);
/// Whether `--allow-race` names the site.
bool allows_race(const Settings& settings, const Site& site);

/// Decides the order that each site runs with.
class OrderPlan {
 public:
  OrderPlan(const Settings& settings, const std::deque<Site>& sites, NumberedOrders numbered = {});

  ActionOrders orders_of(const Action& action);

  /// The overrides that reproduce this plan for the same sequence of calls to orders_of.
  [[nodiscard]] const NumberedOrders& numbered() const { return numbered_; }

  /// Rejects an override that names none of the sites, which would otherwise pass unnoticed.
  void require_overrides_used() const;

 private:
  Order order_at(SiteId id);

  const Settings& settings_;
  const std::deque<Site>& sites_;
  NumberedOrders numbered_;
  std::vector<std::optional<Order>> decided_;
  std::uint32_t reached_ = 0;
};

}  // namespace turnstile
