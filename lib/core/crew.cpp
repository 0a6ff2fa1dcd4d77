#include "core/crew.hpp"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <list>
#include <system_error>

#include "core/budget.hpp"
#include "support/process.hpp"
#include "support/wire.hpp"

namespace turnstile {
namespace {

std::size_t moved(ssize_t count) {
  if (count > 0) return static_cast<std::size_t>(count);
  if (count < 0 && errno == EINTR) return 0;
  throw Stopped("a worker of the search was lost");
}

/// A star of sockets, with the leader in the middle.
class ForkedCrew final : public Crew {
 public:
  ForkedCrew(unsigned size, const std::function<void(Crew&)>& work) : size_(size) {
    for (unsigned member = 1; member < size; ++member) {
      std::array<int, 2> ends{};
      if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
        throw std::system_error(errno, std::generic_category(), "socketpair");
      sockets_.push_back({ends[0], POLLIN, 0});
      children_.emplace_back([&] {
        rank_ = member;
        sockets_ = {{ends[1], POLLIN, 0}};
        try {
          work(*this);
        } catch (const std::exception&) {
          return std::string("failed");  // The leader sees the socket close.
        }
        return std::string();
      });
      close(ends[1]);
    }
  }
  ForkedCrew(const ForkedCrew&) = delete;
  ForkedCrew& operator=(const ForkedCrew&) = delete;
  ~ForkedCrew() override {
    for (const pollfd& socket : sockets_) close(socket.fd);
  }

  [[nodiscard]] unsigned size() const override { return size_; }
  [[nodiscard]] unsigned rank() const override { return rank_; }

  void send(unsigned receiver, const std::string& bytes) override { write_frame(socket_of(receiver), bytes); }

  std::optional<Message> receive(bool waits) override {
    if (poll(sockets_.data(), sockets_.size(), waits ? 20 : 0) <= 0) return std::nullopt;
    unsigned index = 0;
    while (sockets_[index].revents == 0) ++index;
    const unsigned sender = rank_ == 0 ? index + 1 : 0;
    return Message{sender, read_from(sender)};
  }

  std::vector<std::string> exchange(std::vector<std::string> messages) override {
    if (rank_ != 0) {
      send(0, (Writer() << messages).bytes());
      return Reader(read_from(0)).get<std::vector<std::string>>();
    }
    std::vector<std::vector<std::string>> inboxes(size_);
    for (unsigned sender = 0; sender < size_; ++sender) {
      if (sender != 0) messages = Reader(read_from(sender)).get<std::vector<std::string>>();
      for (unsigned receiver = 0; receiver < size_; ++receiver)
        inboxes[receiver].push_back(std::move(messages[receiver]));
    }
    for (unsigned receiver = 1; receiver < size_; ++receiver)
      send(receiver, (Writer() << inboxes[receiver]).bytes());
    return std::move(inboxes[0]);
  }

 private:
  [[nodiscard]] int socket_of(unsigned member) const { return sockets_[rank_ == 0 ? member - 1 : 0].fd; }

  std::string read_from(unsigned sender) { return read_frame(socket_of(sender)); }

  unsigned size_;
  unsigned rank_ = 0;
  std::vector<pollfd> sockets_;
  std::list<Child> children_;
};

}  // namespace

void write_frame(int socket, std::string_view body) {
  const std::string start = (Writer() << body.size()).bytes();
  for (std::string_view rest : {std::string_view(start), body}) {
    while (!rest.empty()) rest.remove_prefix(moved(send(socket, rest.data(), rest.size(), MSG_NOSIGNAL)));
  }
}

std::string read_frame(int socket) {
  const auto read_bytes = [&](std::size_t size) {
    std::string bytes(size, '\0');
    for (std::size_t done = 0; done < size;) done += moved(read(socket, &bytes[done], size - done));
    return bytes;
  };
  return read_bytes(Reader(read_bytes(sizeof(std::size_t))).get<std::size_t>());
}

std::unique_ptr<Crew> fork_crew(unsigned size, const std::function<void(Crew&)>& work) {
  return std::make_unique<ForkedCrew>(size, work);
}

}  // namespace turnstile
