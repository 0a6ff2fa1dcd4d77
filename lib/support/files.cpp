#include "support/files.hpp"

#include <iconv.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <random>
#include <sstream>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace turnstile {
namespace {

/// The wide encoding that a byte-order mark, or the zero bytes of an ASCII first character, reveal.
const char* wide_encoding(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32";
  if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff")) return "UTF-16";
  if (bytes.size() < 2 || (bytes[0] == 0) == (bytes[1] == 0)) return nullptr;
  return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
}

std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(bytes.size() * 2, '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0) return std::nullopt;
  text.resize(text.size() - out_left);
  return text;
}

std::string normalise(std::string_view rest) {
  while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
  if (rest.ends_with('\x1a')) rest.remove_suffix(1);  // The end-of-file mark of DOS tools.
  std::string text;
  while (!rest.empty()) {
    const std::size_t length = utf8_length(rest);
    if (rest[0] != '\r') {
      text += length == 0 ? "\ufffd" : rest.substr(0, length);
    } else if (!rest.starts_with("\r\n") && !rest.starts_with("\r\r\n")) {
      text += '\n';
    }
    rest.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return text;
}

}  // namespace

std::optional<std::string> read_bytes(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!is_regular_file(path, ignored)) return std::nullopt;
  const std::ifstream file(path, std::ios::binary);
  if (!file) return std::nullopt;
  std::ostringstream bytes;
  bytes << file.rdbuf();
  return std::move(bytes).str();
}

std::string read_text(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) reject("{}: {}", path.string(), std::generic_category().message(errno));
  if (is_directory(path)) reject("{}: is a folder, not a file", path.string());
  std::string bytes;
  for (std::array<char, 4096> block{}; file && bytes.size() <= limits::file_bytes;) {
    file.read(block.data(), block.size());
    bytes.append(block.data(), static_cast<std::size_t>(file.gcount()));
  }
  if (bytes.size() > limits::file_bytes) {
    reject("{}: the file is larger than the limit of {}", path.string(), format_bytes(limits::file_bytes));
  }
  if (const char* encoding = wide_encoding(bytes)) {
    auto text = to_utf8(bytes, encoding);
    if (!text) reject("{}: the file starts like {} but is not; save it as UTF-8", path.string(), encoding);
    bytes = std::move(*text);
  }
  if (bytes.find('\0') != std::string::npos) reject("{}: this is not a text file", path.string());
  std::string text = normalise(bytes);
  if (trim(text).empty()) reject("{}: the file is empty", path.string());
  return text;
}

std::string short_path(const std::filesystem::path& path) {
  std::error_code ignored;
  const std::filesystem::path relative = path.lexically_relative(std::filesystem::current_path(ignored));
  return relative.empty() || *relative.begin() == ".." ? path : relative;
}

void write_atomically(const std::filesystem::path& path, std::string_view bytes) {
  std::error_code error;
  // A device or a pipe must be written to, never replaced; a link keeps pointing at the new file.
  const bool in_place = exists(path, error) && !is_regular_file(path, error);
  const std::filesystem::path target = !in_place && exists(path, error) ? canonical(path) : path;
  const std::filesystem::path draft =
      in_place ? target
               : target.parent_path() / fmt::format(".turnstile-{}-{:x}", getpid(), std::random_device()());
  std::ofstream file(draft, std::ios::binary);
  file << bytes;
  file.close();
  error = file ? std::error_code() : std::error_code(errno, std::generic_category());
  if (!error && !in_place) rename(draft, target, error);
  if (!error) return;
  std::error_code ignored;
  if (!in_place) remove(draft, ignored);
  reject("cannot write {}: {}", path.string(), error.message());
}

}  // namespace turnstile
