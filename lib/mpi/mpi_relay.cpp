#include "mpi/mpi_relay.hpp"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "core/budget.hpp"
#include "mpi/relayed_crew.hpp"
#include "support/wire.hpp"

namespace turnstile::mpi {
namespace {

/// MPI cannot be waited for without spinning, and the child needs the core. So the naps between two looks
/// grow while nothing is under way.
constexpr long shortest_nap_ns = 100'000;
constexpr long longest_nap_ns = 4'000'000;

}  // namespace

MpiRelay::MpiRelay() {
  MPI_Init(nullptr, nullptr);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
}

MpiRelay::~MpiRelay() {
  if (!has_parted_) all_agree(false);
  MPI_Finalize();
}

bool MpiRelay::all_agree(bool is_ready) {
  int ready = is_ready ? 1 : 0;
  MPI_Allreduce(MPI_IN_PLACE, &ready, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  has_parted_ = ready == 0;
  return !has_parted_;
}

void MpiRelay::open() {
  const bool is_ready = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets_.data()) == 0;
  if (!all_agree(is_ready))
    throw Stopped("another rank cannot run this case; every machine needs the same files and compiler");
  const int bytes = 4 << 20;
  for (const int socket : sockets_) setsockopt(socket, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
  gone_ = 0;
  is_leader_gone_ = false;
}

std::unique_ptr<Crew> MpiRelay::join() { return std::make_unique<RelayedCrew>(sockets_[1], rank_, size_); }

void MpiRelay::send(Trailer trailer, std::string frame) {
  Trailer{trailer.sort, static_cast<std::uint32_t>(rank_)}.add_to(frame);
  quiet_ns_ = 0;
  Sending& sending = sending_.emplace_back(Sending{std::move(frame)});
  MPI_Isend(sending.frame.data(), static_cast<int>(sending.frame.size()), MPI_BYTE,
            static_cast<int>(trailer.peer), 0, MPI_COMM_WORLD, &sending.request);
}

/// True if a frame came in.
bool MpiRelay::serve_ranks() {
  sending_.remove_if([](Sending& sending) {
    int is_done = 0;
    MPI_Test(&sending.request, &is_done, MPI_STATUS_IGNORE);
    return is_done != 0;
  });
  int has_come = 0;
  int bytes = 0;
  MPI_Status status;
  MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &has_come, &status);
  if (has_come == 0) return false;
  quiet_ns_ = 0;
  MPI_Get_count(&status, MPI_BYTE, &bytes);
  std::string frame = (Writer() << static_cast<std::size_t>(bytes)).bytes();
  frame.resize(sizeof(std::size_t) + static_cast<std::size_t>(bytes));
  MPI_Recv(&frame[sizeof(std::size_t)], bytes, MPI_BYTE, status.MPI_SOURCE, 0, MPI_COMM_WORLD,
           MPI_STATUS_IGNORE);
  const Trailer trailer = Trailer::take_from(frame);
  trailer.add_to(frame);
  gone_ += trailer.sort == Trailer::Sort::gone ? 1 : 0;
  is_leader_gone_ |= trailer.sort == Trailer::Sort::gone && trailer.peer == 0;
  for_child_.push_back(std::move(frame));
  return true;
}

void MpiRelay::serve_child() {
  if (!for_child_.empty()) {
    const std::string_view rest = std::string_view(for_child_.front()).substr(written_);
    written_ += static_cast<std::size_t>(
        std::max<ssize_t>(0, ::send(sockets_[0], rest.data(), rest.size(), MSG_DONTWAIT | MSG_NOSIGNAL)));
    if (written_ == for_child_.front().size()) {
      for_child_.pop_front();
      written_ = 0;
    }
  }
  pollfd watched{sockets_[0], static_cast<short>(for_child_.empty() ? POLLIN : POLLIN | POLLOUT), 0};
  const timespec nap{0, std::clamp(sending_.empty() ? quiet_ns_ / 8 : 0, shortest_nap_ns, longest_nap_ns)};
  quiet_ns_ += nap.tv_nsec;
  if (ppoll(&watched, 1, &nap, nullptr) <= 0 || (watched.revents & POLLIN) == 0) return;
  std::string frame = read_frame(sockets_[0]);
  const Trailer trailer = Trailer::take_from(frame);
  send(trailer, std::move(frame));
}

bool MpiRelay::attend() {
  // With only the child at the other end, its death ends a read.
  if (sockets_[1] >= 0) ::close(std::exchange(sockets_[1], -1));
  const auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(5);
  try {
    while (std::chrono::steady_clock::now() < end) {
      while (serve_ranks()) {
      }
      serve_child();
    }
  } catch (const Stopped&) {
    return !is_leader_gone_;  // The child has ended, which its supervisor will see.
  }
  return !is_leader_gone_;
}

void MpiRelay::close() {
  try {
    for (pollfd watched{sockets_[0], POLLIN, 0}; poll(&watched, 1, 0) > 0;) serve_child();
  } catch (const Stopped&) {
    for_child_.clear();  // All that the child wrote has been passed on.
  }
  for (int peer = 0; peer < size_; ++peer) {
    if (peer != rank_) send({Trailer::Sort::gone, static_cast<std::uint32_t>(peer)}, {});
  }
  while (gone_ + 1 < size_ || !sending_.empty()) {
    const timespec nap{0, shortest_nap_ns};
    if (!serve_ranks()) nanosleep(&nap, nullptr);
  }
  for (int& socket : sockets_) ::close(std::exchange(socket, -1));
  for_child_.clear();
  written_ = 0;
}

}  // namespace turnstile::mpi
