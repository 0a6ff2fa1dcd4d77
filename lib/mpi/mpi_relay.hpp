// Passes frames between this rank's child and the other ranks. It never blocks on either, since each may be
// waiting to send.
#pragma once

#include <mpi.h>

#include <array>
#include <deque>
#include <list>

#include "mpi/frame.hpp"
#include "runner/relay.hpp"

namespace turnstile::mpi {

class MpiRelay final : public runner::Relay {
 public:
  MpiRelay();
  ~MpiRelay() override;

  [[nodiscard]] bool leads() const override { return rank_ == 0; }
  void open() override;
  void close() override;
  std::unique_ptr<Crew> join() override;
  bool attend() override;

 private:
  struct Sending {
    std::string frame;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  bool all_agree(bool is_ready);
  void send(Trailer trailer, std::string frame);
  bool serve_ranks();
  void serve_child();

  int rank_ = 0;
  int size_ = 0;
  bool has_parted_ = false;
  std::array<int, 2> sockets_{-1, -1};  // This end and the child's.
  std::list<Sending> sending_;
  std::deque<std::string> for_child_;
  long quiet_ns_ = 0;        // Since the last frame.
  std::size_t written_ = 0;  // Of the first of those.
  int gone_ = 0;
  bool is_leader_gone_ = false;
};

}  // namespace turnstile::mpi
