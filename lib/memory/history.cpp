#include "memory/history.hpp"

#include <algorithm>
#include <utility>

namespace turnstile::memory {

History::History() : events_(64), clocks_(events_.size() * rows) {}

void History::make_room(ThreadId threads, std::size_t locations) {
  if (threads > threads_.size()) threads_.resize(threads, {0});
  if (locations > lines_.size()) lines_.resize(locations);
  if (const std::size_t width = (threads_.size() + 7) / 8; width > width_) {
    std::vector<Ticks> wider(events_.size() * rows * width);
    for (std::size_t at = 0; at < events_.size() * rows; ++at)
      std::copy_n(&clocks_[at * width_], width_, &wider[at * width]);
    clocks_ = std::move(wider);
    width_ = width;
  }
  scratch_.resize(lines_.size() * width_);
}

inline History::Event& History::append(ThreadId thread, Type type, LocationId location, Order order) {
  const Id id = ++size_;
  if (id == events_.size()) {
    events_.resize(2 * events_.size());
    clocks_.resize(2 * clocks_.size());
  }
  const Id before = last_of(thread);
  const Event& previous = events_[before];
  const auto index = static_cast<std::uint16_t>(previous.index + 1);
  const bool is_sc = order == Order::seq_cst;
  const bool stays = location != none && location == previous.location;
  threads_[thread].push_back(id);
  for (std::size_t i = 0; i < width_; ++i) {
    const auto base = static_cast<std::int16_t>(thread - (8 * i));
    const Ticks own = (Ticks{0, 1, 2, 3, 4, 5, 6, 7} == base) & 1;
    row(id, known)[i] = row(before, known)[i] + own;
    row(id, caused)[i] = row(before, caused)[i] + own;
  }
  if (type == Type::read || type == Type::write) {
    lines_[location].accesses.push_back(id);
    sc_accesses_ += is_sc ? 1 : 0;
  }
  return events_[id] = {.thread = static_cast<std::uint8_t>(thread),
                        .type = type,
                        .order = order,
                        .index = index,
                        .location = location,
                        .release_fence = previous.release_fence,
                        .last_sc = is_sc ? index : previous.last_sc,
                        .last_sc_fence = is_sc && type == Type::fence ? index : previous.last_sc_fence,
                        .last_left_sc = stays ? previous.last_left_sc : previous.last_sc,
                        .elsewhere = stays ? previous.elsewhere : previous.index};
}

void History::add_read(ThreadId thread, LocationId location, std::uint32_t position, Order order,
                       bool is_silent) {
  Event& event = append(thread, Type::read, location, order);
  event.is_silent = is_silent;
  event.source = lines_[location].stores[position];
  event.reader = std::exchange(readers_of(location, event.source), size_);
  join(row(size_, caused), row(event.source, caused));
  if (acquires(order)) join(row(size_, known), row(event.source, released));
}

void History::add_write(ThreadId thread, LocationId location, std::uint32_t position, Order order,
                        bool is_silent, bool is_update) {
  Event& event = append(thread, Type::write, location, order);
  event.is_silent = is_silent;
  event.is_update = is_update;
  event.position = position + 1;
  std::vector<Id>& stores = lines_[location].stores;
  const Ticks* own = row(releases(order) ? size_ : is_silent ? 0 : event.release_fence, known);
  for (std::size_t i = 0; i < width_; ++i) row(size_, released)[i] = own[i];
  if (is_update) join(row(size_, released), row(stores[position], released));
  stores.push_back(size_);
  for (std::size_t at = stores.size() - 1; at > event.position; --at) {
    std::swap(stores[at], stores[at - 1]);
    ++events_[stores[at]].position;
  }
}

void History::add_fence(ThreadId thread, Order order) {
  Event& event = append(thread, Type::fence, none, order);
  for (std::size_t index = event.index - 1U; acquires(order) && index > 0; --index) {
    const Event& earlier = events_[threads_[thread][index]];
    if (earlier.type == Type::fence && acquires(earlier.order)) break;
    if (earlier.type == Type::read && !earlier.is_silent)
      join(row(size_, known), row(earlier.source, released));
  }
  if (releases(order)) event.release_fence = size_;
}

void History::add_other(ThreadId thread, LocationId location, Id cause) {
  append(thread, Type::other, location, Order::relaxed).source = cause;
  join(row(size_, known), row(cause, known));
  join(row(size_, caused), row(cause, caused));
}

void History::pop() {
  const Event& event = events_[size_--];
  threads_[event.thread].pop_back();
  if (event.type != Type::read && event.type != Type::write) return;
  Line& line = lines_[event.location];
  line.accesses.pop_back();
  sc_accesses_ -= event.order == Order::seq_cst ? 1 : 0;
  if (event.type == Type::read) {
    readers_of(event.location, event.source) = event.reader;
    return;
  }
  for (std::size_t at = event.position; at + 1 < line.stores.size(); ++at)
    --events_[line.stores[at] = line.stores[at + 1]].position;
  line.stores.pop_back();
}

std::uint32_t History::latest_known(LocationId location, Clock clock) const {
  const std::vector<Id>& stores = lines_[location].stores;
  for (std::uint32_t position = latest(location); position > 0; --position) {
    for (Id id = stores[position]; id != 0; id = events_[id].reader) {
      if (is_in(clock, id)) return position;
    }
  }
  return 0;
}

}  // namespace turnstile::memory
