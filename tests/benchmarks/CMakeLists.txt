enable_language(C)
find_package(benchmark REQUIRED)
pkg_check_modules(ck REQUIRED IMPORTED_TARGET ck)

# Concurrency Kit's headers are C only. Link-time optimisation inlines its locks, as a C caller's would be.
add_executable(turnstile-lock-benchmark lock_benchmark.cpp ck_locks.c)
set_target_properties(turnstile-lock-benchmark PROPERTIES INTERPROCEDURAL_OPTIMIZATION ON)
target_link_libraries(turnstile-lock-benchmark PRIVATE turnstile-locks turnstile-warnings benchmark::benchmark_main PkgConfig::ck)
