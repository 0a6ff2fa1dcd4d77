#include "mpi/relayed_crew.hpp"

#include <poll.h>

#include <algorithm>

#include "core/budget.hpp"

namespace turnstile::mpi {
namespace {

[[noreturn]] void lose_rank() { throw Stopped("another rank stopped before the search was done"); }

}  // namespace

void RelayedCrew::post(Trailer trailer, std::string bytes) {
  trailer.add_to(bytes);
  bytes_sent_ += bytes.size();
  write_frame(socket_, bytes);
}

void RelayedCrew::sort_next_frame() {
  std::string frame = read_frame(socket_);
  const auto [sort, peer] = Trailer::take_from(frame);
  if (sort == Trailer::Sort::gone) {
    is_gone_[peer] = true;
  } else if (sort == Trailer::Sort::mail) {
    mail_.push_back({peer, std::move(frame)});
  } else {
    exchanged_[peer].push_back(std::move(frame));
  }
}

std::optional<Crew::Message> RelayedCrew::receive(bool waits) {
  pollfd watched{socket_, POLLIN, 0};
  while (mail_.empty() && poll(&watched, 1, waits ? 20 : 0) > 0) sort_next_frame();
  if (mail_.empty() && std::ranges::count(is_gone_, true) != 0) lose_rank();
  if (mail_.empty()) return std::nullopt;
  Message message = std::move(mail_.front());
  mail_.pop_front();
  return message;
}

std::vector<std::string> RelayedCrew::exchange(std::vector<std::string> messages) {
  for (unsigned peer = 0; peer < size(); ++peer) {
    if (peer != rank_) post({Trailer::Sort::exchange, peer}, std::move(messages[peer]));
  }
  for (unsigned peer = 0; peer < size(); ++peer) {
    if (peer == rank_) continue;
    while (exchanged_[peer].empty()) is_gone_[peer] ? lose_rank() : sort_next_frame();
    messages[peer] = std::move(exchanged_[peer].front());
    exchanged_[peer].pop_front();
  }
  return messages;
}

}  // namespace turnstile::mpi
