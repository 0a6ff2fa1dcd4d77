#include "runtime/real_threads.hpp"

#include <sys/mman.h>

#include "runtime/guest/atomics.hpp"
#include "toolchain/module.hpp"

namespace turnstile::runtime {

void connect_real_threads(const seam::Subject& subject, seam::Backend backend,
                          void (*fail)(const char* condition, const char* file, unsigned line)) {
  idle_backend = backend;
  const toolchain::Module module = toolchain::module_at(
      subject.code != nullptr ? subject.code : static_cast<const void*>(subject.backend));
  if (mprotect(module.constants.data(), module.constants.size(), PROT_READ | PROT_WRITE) != 0) return;
  for (const toolchain::Import& import : module.imports) {
    if (import.name == "__assert_fail") *import.slot = reinterpret_cast<void*>(fail);
  }
}

}  // namespace turnstile::runtime
