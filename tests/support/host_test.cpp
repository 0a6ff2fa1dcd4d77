#include "support/host.hpp"

#include "support/support.hpp"

namespace turnstile::testing {

TEST_CASE("available memory respects a container's limit", "[support]") {
  const Folder root;
  root.write("proc/meminfo", "MemTotal: 99999999 kB\nMemAvailable: 8000 kB\n");
  REQUIRE(available_memory(root.path()) == 8'192'000);

  SECTION("in an outer group of the unified hierarchy, not counting reclaimable pages") {
    root.write("proc/self/cgroup", "0::/outer/inner\n");
    root.write("sys/fs/cgroup/outer/inner/memory.max", "max\n");
    root.write("sys/fs/cgroup/outer/memory.max", "5000\n");
    root.write("sys/fs/cgroup/outer/memory.current", "3000\n");
    root.write("sys/fs/cgroup/outer/memory.stat", "anon 1000\ninactive_file 2000\n");
    REQUIRE(available_memory(root.path()) == 4000);
  }
  SECTION("or the point at which it is throttled") {
    root.write("proc/self/cgroup", "0::/\n");
    root.write("sys/fs/cgroup/memory.max", "9000\n");
    root.write("sys/fs/cgroup/memory.high", "6000\n");
    REQUIRE(available_memory(root.path()) == 6000);
  }
  SECTION("in the legacy hierarchy") {
    root.write("proc/self/cgroup", "3:cpu:/\n4:memory:/hidden\n");
    root.write("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n");
    REQUIRE(available_memory(root.path()) == 7000);
  }
}

TEST_CASE("a container's quota of processor time limits the cores", "[support]") {
  const Folder root;
  const unsigned all = available_cores(root.path());
  root.write("proc/self/cgroup", GENERATE("0::/job\n", "2:cpu,cpuacct:/job\n"));
  root.write("sys/fs/cgroup/job/cpu.max", "max 100000\n");
  root.write("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "-1\n");
  root.write("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n");
  REQUIRE(available_cores(root.path()) == all);
  root.write("sys/fs/cgroup/job/cpu.max", "50000 100000\n");
  root.write("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "50000\n");
  REQUIRE(available_cores(root.path()) == 1);
}

}  // namespace turnstile::testing
