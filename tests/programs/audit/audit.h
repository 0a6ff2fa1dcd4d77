// What the programs of the journal's audit share with its driver, tests/runtime/audit.cpp.
#pragma once

#include <stddef.h>

struct Audited {
  const char* text;  // Of the case that is running.
  const void* must_read;
  size_t must_read_size;
};
extern __attribute__((visibility("default"))) struct Audited audited;

/// A stretch of its own. What it reads must reach memory, or the audit cannot tell that it was read.
#define CASE(...)                            \
  do {                                       \
    audited.text = #__VA_ARGS__;             \
    __VA_ARGS__;                             \
    __atomic_thread_fence(__ATOMIC_SEQ_CST); \
    audited.must_read_size = 0;              \
  } while (0)

/// For a call whose reading has no effect, such as printing.
#define CASE_READING(bytes, size, ...) \
  CASE(audited.must_read = (bytes); audited.must_read_size = (size); __VA_ARGS__)
