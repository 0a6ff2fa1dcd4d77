// A binary relation over the events of a graph, as a matrix of bits.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace turnstile::memory {

class Relation {
 public:
  explicit Relation(std::size_t size) : size_(size), width_((size + 63) / 64), bits_(size * width_) {}

  template <class Predicate>
  static Relation where(std::size_t size, Predicate holds) {
    Relation relation(size);
    for (std::size_t a = 0; a < size; ++a) {
      for (std::size_t b = 0; b < size; ++b) {
        if (holds(a, b)) relation.add(a, b);
      }
    }
    return relation;
  }

  [[nodiscard]] bool operator()(std::size_t a, std::size_t b) const {
    return ((bits_[(a * width_) + (b / 64)] >> (b % 64)) & 1U) != 0;
  }
  void add(std::size_t a, std::size_t b) { bits_[(a * width_) + (b / 64)] |= std::uint64_t{1} << (b % 64); }

  /// Relates `a` to everything that `other` relates `b` to.
  void add_row(std::size_t a, const Relation& other, std::size_t b) {
    for (std::size_t i = 0; i < width_; ++i) bits_[(a * width_) + i] |= other.bits_[(b * width_) + i];
  }

  friend Relation operator|(Relation left, const Relation& right) {
    for (std::size_t a = 0; a < left.size_; ++a) left.add_row(a, right, a);
    return left;
  }

  /// Composition: first `left`, then `right`.
  friend Relation operator*(const Relation& left, const Relation& right) {
    Relation result(left.size_);
    for (std::size_t i = 0; i < left.bits_.size(); ++i) {
      for (std::uint64_t word = left.bits_[i]; word != 0; word &= word - 1) {
        result.add_row(i / left.width_, right,
                       (i % left.width_ * 64) + static_cast<std::size_t>(std::countr_zero(word)));
      }
    }
    return result;
  }

  [[nodiscard]] Relation closure() const {
    Relation result = *this;
    for (std::size_t via = 0; via < size_; ++via) {
      for (std::size_t a = 0; a < size_; ++a) {
        if (result(a, via)) result.add_row(a, result, via);
      }
    }
    return result;
  }

  [[nodiscard]] bool is_irreflexive() const {
    for (std::size_t a = 0; a < size_; ++a) {
      if ((*this)(a, a)) return false;
    }
    return true;
  }

 private:
  std::size_t size_;
  std::size_t width_;
  std::vector<std::uint64_t> bits_;
};

}  // namespace turnstile::memory
