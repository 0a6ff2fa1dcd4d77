# Each fuzzer has its parser compiled in, so that libFuzzer sees its coverage.
set(lib "${PROJECT_SOURCE_DIR}/lib")
add_executable(turnstile-fuzz-seed seed_fuzzer.cpp ${lib}/core/seed.cpp ${lib}/support/text.cpp)
add_executable(turnstile-fuzz-litmus litmus_fuzzer.cpp ${lib}/litmus/parse.cpp ${lib}/litmus/thread.cpp
               ${lib}/litmus/tokens.cpp ${lib}/core/operation.cpp ${lib}/support/text.cpp)
file(COPY "${PROJECT_SOURCE_DIR}/examples/message_passing.litmus" DESTINATION litmus-corpus)
file(MAKE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/seed-corpus")

foreach(name seed litmus)
  set_target_properties(turnstile-fuzz-${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(turnstile-fuzz-${name} PRIVATE turnstile-internal turnstile-sanitizers)
  target_compile_options(turnstile-fuzz-${name} PRIVATE -fsanitize=fuzzer)
  target_link_options(turnstile-fuzz-${name} PRIVATE -fsanitize=fuzzer)
  add_test(NAME "fuzz: ${name}" COMMAND turnstile-fuzz-${name} -seed=1 -max_total_time=8 -timeout=5 ${name}-corpus)
  set_tests_properties("fuzz: ${name}" PROPERTIES LABELS fuzz)
endforeach()
