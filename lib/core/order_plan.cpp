#include "core/order_plan.hpp"

#include <algorithm>

#include "support/error.hpp"

namespace turnstile {
namespace {

Order preset_order(const Settings& settings, const Site& site) {
  if (settings.orders == OrderPreset::as_written) return site.written;
  const std::vector<Order> legal = site.orders();
  return settings.orders == OrderPreset::relaxed ? legal.front() : legal[legal.size() - 2];
}

/// Whether the selector is part of the call, or starts in it and runs on.
bool quotes(std::string_view selector, const Site& site) {
  if (site.text().find(selector) != std::string::npos) return true;
  const auto call = site.call();
  const std::string_view text = source_text(site.file);
  const std::size_t start = call ? text.find(selector, call->receiver) : std::string_view::npos;
  return call && start <= call->close;
}

bool selects(std::string_view selector, const Site& site) {
  constexpr std::string_view failure_suffix = ":failure";
  if (!is_ordered(site.op) || site.is_fixed || site.failure != selector.ends_with(failure_suffix))
    return false;
  if (site.failure) selector.remove_suffix(failure_suffix.size());
  const auto parts = split(selector, ':');
  if (parts.size() < 2 || parts.size() > 3 || !to_integer(parts[1])) return quotes(selector, site);
  return names_place(selector, site.file, site.line, site.column);
}

}  // namespace

bool allows_race(const Settings& settings, const Site& site) {
  return std::ranges::any_of(settings.allowed_races, [&](const std::string& allowed) {
    return names_place(allowed, site.file, site.line, site.column);
  });
}

bool names_place(std::string_view selector, std::string_view file, std::uint32_t line, std::uint32_t column) {
  const auto parts = split(selector, ':');
  const auto is_tail = [](std::string_view tail, std::string_view path) {
    return path == tail || path.ends_with("/" + std::string(tail));
  };
  return (is_tail(parts[0], file) || is_tail(file, parts[0])) &&
         (parts.size() < 2 || to_integer(parts[1]) == line) &&
         (parts.size() < 3 || to_integer(parts[2]) == column);
}

OrderPlan::OrderPlan(const Settings& settings, const std::deque<Site>& sites, NumberedOrders numbered)
    : settings_(settings), sites_(sites), numbered_(std::move(numbered)) {}

ActionOrders OrderPlan::orders_of(const Action& action) {
  if (action.op == Op::exit) return {.success = Order::release};
  if (action.op == Op::join) return {.success = Order::acquire, .failure = Order::acquire};
  if (is_primitive(action.op)) {
    const Order order = sites_[action.site].written;
    return {order, action.op == Op::await ? order : Order::relaxed};
  }
  if (is_plain(action.op) && settings_.model == Model::sc && settings_.keeps_races)
    return {Order::seq_cst, Order::seq_cst};
  if (!is_ordered(action.op)) return {};
  if (settings_.model == Model::sc) return {Order::seq_cst, Order::seq_cst};
  const Order success = order_at(action.site);
  return {success, action.failure_site == none ? failure_order_of(success) : order_at(action.failure_site)};
}

Order OrderPlan::order_at(SiteId id) {
  if (id >= decided_.size()) decided_.resize(id + 1);
  if (const auto decided = decided_[id]) return *decided;
  const Site& site = sites_[id];
  if (site.is_fixed) return site.written;
  const std::uint32_t number = reached_++;
  const Order preset = preset_order(settings_, site);
  Order order = preset;
  for (const OrderOverride& entry : settings_.overrides) {
    if (selects(entry.selector, site)) order = entry.order;
  }
  if (const auto exact = settings_.assignment.find(site); exact != settings_.assignment.end())
    order = exact->second;
  if (const auto seeded = numbered_.find(number); seeded != numbered_.end()) order = seeded->second;
  if (std::ranges::count(site.orders(), order) == 0) {
    reject("{}:{}: the override {} is not a legal order for {}", site.file, site.line, name_of(order),
           site.text());
  }
  if (order != preset) numbered_[number] = order;
  decided_[id] = order;
  return order;
}

void OrderPlan::require_overrides_used() const {
  for (const OrderOverride& entry : settings_.overrides) {
    if (std::ranges::none_of(sites_, [&](const Site& site) { return selects(entry.selector, site); })) {
      reject(
          R"(the order override "{}" matches no atomic operation that ran; `turnstile orders` lists the sites)",
          entry.selector);
    }
  }
}

}  // namespace turnstile
