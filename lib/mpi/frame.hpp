// What a rank and its child say to each other, and ranks among themselves.
#pragma once

#include <cstdint>
#include <string>

namespace turnstile::mpi {

/// Ends each message, so that taking it off moves nothing. The peer is the receiver on the way out, and the
/// sender on the way in.
struct Trailer {
  enum class Sort : std::uint8_t { mail, exchange, gone };

  Sort sort = Sort::mail;
  std::uint32_t peer = 0;

  static Trailer take_from(std::string& frame) {
    Trailer trailer;
    frame.copy(reinterpret_cast<char*>(&trailer), sizeof trailer, frame.size() - sizeof trailer);
    frame.resize(frame.size() - sizeof trailer);
    return trailer;
  }
  void add_to(std::string& frame) const { frame.append(reinterpret_cast<const char*>(this), sizeof *this); }
};

}  // namespace turnstile::mpi
