// The processes that share one search. They have only messages in common, so they can be forks on one machine
// or MPI ranks on many. Messages between two members arrive in order.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace turnstile {

class Crew {
 public:
  struct Message {
    unsigned sender = 0;
    std::string bytes;
  };

  Crew() = default;
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  virtual ~Crew() = default;

  [[nodiscard]] virtual unsigned size() const = 0;
  /// Member 0 leads and reports.
  [[nodiscard]] virtual unsigned rank() const = 0;
  /// From the leader or to it. Both throw Stopped if a member is lost.
  virtual void send(unsigned receiver, const std::string& bytes) = 0;
  /// With `waits`, for a short while.
  virtual std::optional<Message> receive(bool waits) = 0;
  /// Every member calls it with a message for each, and gets each one's for itself.
  virtual std::vector<std::string> exchange(std::vector<std::string> messages) = 0;
  /// Every member's message, by rank.
  std::vector<std::string> gather(const std::string& own) { return exchange(std::vector(size(), own)); }
  /// To other machines.
  [[nodiscard]] virtual std::uint64_t bytes_sent() const { return 0; }
};

/// Messages on a stream socket, each after its length. Both throw Stopped if the other end has gone.
void write_frame(int socket, std::string_view body);
std::string read_frame(int socket);

/// Forks `size` - 1 copies of this process, each of which runs `work` and then ends. They do not outlive the
/// crew.
std::unique_ptr<Crew> fork_crew(unsigned size, const std::function<void(Crew&)>& work);

}  // namespace turnstile
