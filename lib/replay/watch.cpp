#include "replay/watch.hpp"

#include <algorithm>

#include "core/order_plan.hpp"

namespace turnstile::replay {

using Finding = memory::Races::Finding;

void Watch::restart() {
  while (history_.size() != 0) history_.pop();
  races_.shrink_to(0);
  ids_.clear();
  parties_.resize(1);
  race_.reset();
  misuse_.reset();
}

void Watch::note(Finding finding, const Party& party) {
  parties_.push_back(party);
  if (finding == Finding::nothing) return;
  const bool is_race = finding == Finding::race || finding == Finding::mixed_sizes;
  std::optional<Mishap>& kept = is_race ? race_ : misuse_;
  if (!kept || kept->last.event != party.event)
    kept = {finding, party, is_race ? parties_[races_.rival()] : Party()};
}

void Watch::add_event(const Event& event) {
  const ThreadId thread = event.choice.thread;
  const Op op = event.action.op;
  const LocationId location = event.action.location;
  const Order order = event.order();
  history_.make_room(machine_.threads(), machine_.locations().size());
  if (history_.of_thread(thread).size() > memory::History::most_events_of_thread + 500)
    throw Misfit("the run is too long to follow");
  if (reads(op) || event.writes) {
    const auto position = static_cast<std::uint32_t>(history_.latest(location) - event.choice.detail);
    if (reads(op)) history_.add_read(thread, location, position, order, is_silent(op, order));
    if (event.writes) history_.add_write(thread, location, position, order, is_silent(op, order), reads(op));
  } else if (op == Op::fence && order != Order::relaxed) {
    history_.add_fence(thread, order);
  } else {
    history_.add_other(thread, location, event.source == none ? 0 : ids_[event.source]);
  }
  ids_.push_back(history_.size());
  if (location != none && !is_plain(op) && !(is_notify(op) && machine_.sites()[event.action.site].is_fixed))
    check_atomic(event);
}

void Watch::check_atomic(const Event& event) {
  words_.update(machine_.locations(), races_);
  const memory::Races::Moment moment{event.choice.thread, history_[ids_.back()].index - 1U,
                                     history_.happens_before(ids_.back())};
  const bool is_tolerated = machine_.tolerates(machine_.sites()[event.action.site]);
  for (const auto& [word, mask] : words_[event.action.location]) {
    note(races_.add_atomic(word, mask, event.writes, event.action.location, is_tolerated, moment),
         {static_cast<EventId>(ids_.size() - 1), false, event.writes, races_.address_of(word), mask});
  }
}

void Watch::add_plain_accesses(ThreadId thread) {
  const auto event = static_cast<EventId>(ids_.size() - 1);
  const memory::Races::Moment moment{thread, history_[ids_.back()].index,
                                     history_.happens_before(ids_.back())};
  const runtime::Footprint& footprint = machine_.footprint();
  if (footprint.use_after_free) {
    const runtime::Entry& entry = machine_.journal().entries[*footprint.use_after_free];
    misuse_ = {
        Finding::use_after_free,
        {event, true, entry.kind > runtime::Entry::Kind::inspect, entry.address & ~std::uintptr_t{7}, 0xff}};
  }
  for (const Touch& touch : footprint.touches) {
    note(races_.add_plain(races_.word_for(touch.address), touch, moment),
         {event, true, touch.written != 0, touch.address,
          static_cast<std::uint8_t>(touch.read | touch.written)});
  }
}

std::vector<std::uint64_t> Watch::allowed_details(ThreadId thread, LocationId location, bool is_sc,
                                                  bool writes) {
  history_.make_room(machine_.threads(), machine_.locations().size());
  const std::uint32_t earliest =
      std::max(history_.latest_known(location, history_.happens_before(history_.last_of(thread))),
               history_.earliest_by_psc(thread, location, is_sc));
  std::vector<std::uint64_t> details;
  for (std::uint32_t position = earliest; position <= history_.latest(location); ++position) {
    if (!writes || history_.may_write_after(location, position))
      details.push_back(history_.latest(location) - position);
  }
  return details;
}

}  // namespace turnstile::replay
