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

/// Calls `visit(folder, is_unified)` for this process's group under `controller`, and for each group above
/// it.
template <class Visit>
void for_each_group(const std::filesystem::path& root, std::string_view controller, Visit visit) {
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const auto fields = split(line, ':');
    if (fields.size() < 3 ||
        (!fields[1].empty() && std::ranges::count(split(fields[1], ','), controller) == 0))
      continue;
    for (auto group = std::filesystem::path(fields[2]).relative_path();; group = group.parent_path()) {
      visit(root / "sys/fs/cgroup" / (fields[1].empty() ? "" : controller) / group, fields[1].empty());
      if (group.empty()) break;
    }
  }
}

}  // namespace

unsigned available_cores(const std::filesystem::path& root) {
  cpu_set_t allowed;
  std::int64_t cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
  for_each_group(root, "cpu", [&](const std::filesystem::path& folder, bool is_unified) {
    std::int64_t quota = 0;
    std::int64_t period = 0;
    if (is_unified) {
      std::ifstream(folder / "cpu.max") >> quota >> period;
    } else if (std::ifstream(folder / "cpu.cfs_quota_us") >> quota && quota > 0) {
      std::ifstream(folder / "cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0) cores = std::min(cores, (quota + period - 1) / period);
  });
  return static_cast<unsigned>(cores);
}

std::uint64_t available_memory(const std::filesystem::path& root) {
  std::uint64_t available = number_in(root / "proc/meminfo", "MemAvailable:").value_or(4U << 20U) * 1024;
  for_each_group(root, "memory", [&](const std::filesystem::path& folder, bool is_unified) {
    const auto limit_in = [&](const char* file) {
      return number_in(folder / file).value_or(legacy_no_limit);
    };
    const std::uint64_t limit = is_unified ? std::min(limit_in("memory.max"), limit_in("memory.high"))
                                           : limit_in("memory.limit_in_bytes");
    if (limit >= legacy_no_limit) return;
    const std::uint64_t usage =
        number_in(folder / (is_unified ? "memory.current" : "memory.usage_in_bytes")).value_or(0);
    const std::uint64_t reclaimable =
        number_in(folder / "memory.stat", is_unified ? "inactive_file" : "total_inactive_file").value_or(0);
    available = std::min(available, limit - std::min(limit, usage - std::min(usage, reclaimable)));
  });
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
