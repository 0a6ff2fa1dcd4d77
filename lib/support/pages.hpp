#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

namespace turnstile {

/// Owns zeroed pages straight from the kernel. They cost memory only once touched.
class Pages {
 public:
  enum class Use : std::uint8_t { ordinary, populated, huge, shared_with_children, reserved };

  Pages() = default;
  explicit Pages(std::size_t bytes, Use use = Use::ordinary, std::uintptr_t preferred_address = 0);
  Pages(Pages&& other) noexcept { *this = std::move(other); }
  Pages& operator=(Pages&& other) noexcept {
    std::swap(start_, other.start_);
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Pages();

  template <class T>
  [[nodiscard]] T* as() const {
    return static_cast<T*>(start_);
  }
  [[nodiscard]] std::uintptr_t address() const { return reinterpret_cast<std::uintptr_t>(start_); }

 private:
  void* start_ = nullptr;
  std::size_t bytes_ = 0;
};

}  // namespace turnstile
