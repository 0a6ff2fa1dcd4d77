// Plain values, and lists and strings of them, as bytes. Both ends are one program, so this is no format.
#pragma once

#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace turnstile {

class Writer {
 public:
  template <class T>
    requires std::is_trivially_copyable_v<T>
  Writer& operator<<(const T& value) {
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
    return *this;
  }
  template <class Range>
    requires(!std::is_trivially_copyable_v<Range>)
  Writer& operator<<(const Range& range) {
    *this << range.size();
    if constexpr (requires { range.data(); } && std::is_trivially_copyable_v<typename Range::value_type>) {
      if (!range.empty())
        bytes_.append(reinterpret_cast<const char*>(range.data()), range.size() * sizeof(range[0]));
    } else {
      for (const auto& element : range) *this << element;
    }
    return *this;
  }

  [[nodiscard]] const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
};

class Reader {
 public:
  explicit Reader(std::string_view bytes) : bytes_(bytes) {}

  template <class T>
  T get() {
    T value{};
    if constexpr (std::is_trivially_copyable_v<T>) {
      copy_to(&value, sizeof value);
    } else if constexpr (requires { value.data(); } && std::is_trivially_copyable_v<typename T::value_type>) {
      value.resize(get<std::size_t>());
      copy_to(value.data(), value.size() * sizeof(value[0]));
    } else {
      for (auto count = get<std::size_t>(); count > 0; --count)
        value.insert(value.end(), get<typename T::value_type>());
    }
    return value;
  }
  [[nodiscard]] bool at_end() const { return bytes_.empty(); }

 private:
  void copy_to(void* target, std::size_t size) {
    if (size > bytes_.size()) throw std::logic_error("a message ends too early");
    bytes_.remove_prefix(bytes_.copy(static_cast<char*>(target), size));
  }

  std::string_view bytes_;
};

}  // namespace turnstile
