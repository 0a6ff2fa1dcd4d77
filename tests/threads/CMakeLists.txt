# Programs under ThreadSanitizer. It cannot share a process with the explorer's fibers, so they are built apart.

add_executable(turnstile-production-test production_test.cpp)
target_link_libraries(turnstile-production-test PRIVATE turnstile-locks turnstile-warnings Catch2::Catch2WithMain)

set(lib "${PROJECT_SOURCE_DIR}/lib")
add_executable(turnstile-native-test native_test.cpp ${lib}/engines/native/native.cpp ${lib}/engines/native/threads.cpp
               ${lib}/core/budget.cpp ${lib}/support/host.cpp ${lib}/support/pages.cpp ${lib}/support/process.cpp ${lib}/support/text.cpp)
target_compile_definitions(turnstile-native-test PRIVATE TURNSTILE_CHECKING)
target_link_libraries(turnstile-native-test PRIVATE turnstile-internal turnstile-locks Catch2::Catch2WithMain)

foreach(name production native)
  set_target_properties(turnstile-${name}-test PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  # GCC warns that the sanitizer does not follow fences; no lock here has one.
  target_compile_options(turnstile-${name}-test PRIVATE -fsanitize=thread -O0 -g1 $<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
  target_include_directories(turnstile-${name}-test PRIVATE ..)
  target_link_options(turnstile-${name}-test PRIVATE -fsanitize=thread)
  add_test(NAME "threads: ${name}" COMMAND turnstile-${name}-test)
  set_tests_properties("threads: ${name}" PROPERTIES ENVIRONMENT TSAN_OPTIONS=halt_on_error=1 LABELS threads)
endforeach()
