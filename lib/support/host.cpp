#include "support/host.hpp"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <optional>
#include <string>

#include "support/text.hpp"

namespace turnstile {
namespace {

/// The number after the word `key`, or the file's first word if there is no key.
std::optional<std::uint64_t> number_in(const std::filesystem::path& path, std::string_view key = {}) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  std::uint64_t number = 0;
  return file >> number ? std::optional(number) : std::nullopt;
}

constexpr std::uint64_t legacy_no_limit = std::uint64_t{1} << 62U;

struct GroupFiles {
  const char* mount;
  const char* limit;
  const char* usage;
  const char* reclaimable;
};

}  // namespace

unsigned available_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<unsigned>(CPU_COUNT(&cores)) : 1;
}

std::uint64_t available_memory(const std::filesystem::path& root) {
  constexpr GroupFiles unified{"sys/fs/cgroup", "memory.max", "memory.current", "inactive_file"};
  constexpr GroupFiles legacy{"sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes",
                              "total_inactive_file"};
  std::uint64_t available = number_in(root / "proc/meminfo", "MemAvailable:").value_or(4U << 20U) * 1024;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const auto fields = split(line, ':');
    if (fields.size() < 3 || (!fields[1].empty() && fields[1] != "memory")) continue;
    const GroupFiles& files = fields[1].empty() ? unified : legacy;
    for (auto group = std::filesystem::path(fields[2]).relative_path();; group = group.parent_path()) {
      const auto folder = root / files.mount / group;
      if (const auto limit = number_in(folder / files.limit); limit && *limit < legacy_no_limit) {
        const std::uint64_t usage = number_in(folder / files.usage).value_or(0);
        const std::uint64_t used =
            usage - std::min(usage, number_in(folder / "memory.stat", files.reclaimable).value_or(0));
        available = std::min(available, *limit - std::min(*limit, used));
      }
      if (group.empty()) break;
    }
  }
  return available;
}

std::uint64_t address_space_limit() {
  rlimit limit{};
  return getrlimit(RLIMIT_AS, &limit) == 0 ? limit.rlim_cur : RLIM_INFINITY;
}

std::uint64_t resident_memory() {
  std::uint64_t size = 0;
  std::uint64_t resident = 0;
  std::uint64_t shared = 0;
  std::ifstream("/proc/self/statm") >> size >> resident >> shared;
  return (resident - shared) * static_cast<std::uint64_t>(getpagesize());
}

}  // namespace turnstile
