// The crew as a rank's child sees it: one socket, to its rank.
#pragma once

#include <deque>

#include "core/crew.hpp"
#include "mpi/frame.hpp"

namespace turnstile::mpi {

class RelayedCrew final : public Crew {
 public:
  RelayedCrew(int socket, unsigned rank, unsigned size)
      : socket_(socket), rank_(rank), exchanged_(size), is_gone_(size) {}

  [[nodiscard]] unsigned size() const override { return static_cast<unsigned>(exchanged_.size()); }
  [[nodiscard]] unsigned rank() const override { return rank_; }
  void send(unsigned receiver, const std::string& bytes) override {
    post({Trailer::Sort::mail, receiver}, bytes);
  }
  std::optional<Message> receive(bool waits) override;
  std::vector<std::string> exchange(std::vector<std::string> messages) override;
  [[nodiscard]] std::uint64_t bytes_sent() const override { return bytes_sent_; }

 private:
  void post(Trailer trailer, std::string bytes);
  void sort_next_frame();

  int socket_;
  unsigned rank_;
  std::deque<Message> mail_;
  std::vector<std::deque<std::string>> exchanged_;
  std::vector<bool> is_gone_;
  std::uint64_t bytes_sent_ = 0;
};

}  // namespace turnstile::mpi
