// What the machine, or the container on it, has to offer.
#pragma once

#include <cstdint>
#include <filesystem>

namespace turnstile {

/// The cores that this process may run on, or fewer if a control group has a quota. `root` stands for `/`.
unsigned available_cores(const std::filesystem::path& root = "/");

/// Free memory, or less if a control group says so.
std::uint64_t available_memory(const std::filesystem::path& root = "/");

/// How many bytes this process may map, touched or not, as set by `ulimit -v`.
std::uint64_t address_space_limit();

/// This process's own pages, without those of mapped files.
std::uint64_t resident_memory();

}  // namespace turnstile
