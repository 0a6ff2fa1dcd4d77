// What the machine, or the container on it, has to offer.
#pragma once

#include <cstdint>
#include <filesystem>

namespace turnstile {

unsigned available_cores();

/// Free memory, or less if a control group says so. `root` stands for `/`.
std::uint64_t available_memory(const std::filesystem::path& root = "/");

/// How many bytes this process may map, touched or not, as set by `ulimit -v`.
std::uint64_t address_space_limit();

/// This process's own pages, without those of mapped files.
std::uint64_t resident_memory();

}  // namespace turnstile
