// A TOML file as a flat list of keys with texts for values, which is all that scenarios need.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace turnstile::scenario {

struct Key {
  std::string name;
  std::uint32_t line = 0;
  std::vector<std::string> values;  // A table gives "key=value" for each of its entries.
  bool is_list = false;
};

/// In the order of the file. Throws Error with file and line.
std::vector<Key> read_keys(const std::filesystem::path& path);

}  // namespace turnstile::scenario
