set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(environment "CXX=${CMAKE_CXX_COMPILER}" "TURNSTILE_CACHE=${PROJECT_BINARY_DIR}/turnstile-cache")

add_library(turnstile-random-subject SHARED engines/random_subject.cpp engines/script_subject.cpp engines/program_subject.cpp
            engines/lap_subject.cpp)
set_target_properties(turnstile-random-subject PROPERTIES TURNSTILE_OPTIMISED ON)  # The property tests need the speed.
target_include_directories(turnstile-random-subject PRIVATE .)
target_compile_options(turnstile-random-subject PRIVATE -O2 -fvisibility=hidden)
target_link_libraries(turnstile-random-subject PRIVATE turnstile-harness turnstile-internal)
target_link_options(turnstile-random-subject PRIVATE LINKER:-Bsymbolic)

set(layers support core toolchain runtime automaton memory replay engines orders litmus scenario report catch2 cli)
if(TARGET turnstile-mpi)
  list(APPEND layers mpi)
endif()
list(TRANSFORM layers APPEND /*.cpp OUTPUT_VARIABLE patterns)
file(GLOB sources CONFIGURE_DEPENDS ${patterns})
list(FILTER sources EXCLUDE REGEX "_subject\\.cpp$")
add_executable(turnstile-tests ${sources})
set_target_properties(turnstile-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16 TURNSTILE_UNINSTRUMENTED ON)
target_include_directories(turnstile-tests PRIVATE .)
target_compile_options(turnstile-tests PRIVATE -O0 -g1)
target_compile_definitions(turnstile-tests PRIVATE
  SOURCE_FOLDER="${PROJECT_SOURCE_DIR}" PROGRAM="$<TARGET_FILE:turnstile-cli>"
  SCENARIO_PROGRAM="$<TARGET_FILE:turnstile-scenarios>")
target_link_libraries(turnstile-tests PRIVATE
  turnstile-harness turnstile-internal Catch2::Catch2WithMain nlohmann_json::nlohmann_json)
target_link_libraries(turnstile-tests PRIVATE turnstile-sanitizers turnstile-random-subject)
add_dependencies(turnstile-tests turnstile-cli turnstile-scenarios)
if(TARGET turnstile-mpi)
  target_compile_definitions(turnstile-tests PRIVATE MPI_PROGRAM="$<TARGET_FILE:turnstile-mpi>")
  add_dependencies(turnstile-tests turnstile-mpi)
endif()
if(Catch2_VERSION VERSION_LESS 3)
  set(needs_tests --warn NoTests)  # Later versions fail without being asked.
endif()

if(TURNSTILE_SANITIZE MATCHES address)
  # A subject inside a sanitized program is refused, and the largest searches would take minutes.
  set(left_out "~[in-program]~[large]")
  list(APPEND environment "LSAN_OPTIONS=suppressions='${CMAKE_CURRENT_SOURCE_DIR}/support/leaks.txt'")
  list(APPEND environment ASAN_OPTIONS=detect_stack_use_after_return=0)
endif()
if(NOT left_out)
  list(APPEND layers reports faults-gcc faults-clang)
endif()
foreach(layer IN LISTS layers)
  add_test(NAME "unit: ${layer}" COMMAND turnstile-tests ${needs_tests} "[${layer}]${left_out}")
  set_tests_properties("unit: ${layer}" PROPERTIES ENVIRONMENT "${environment}" LABELS unit COST 100)
endforeach()
set_tests_properties("unit: engines" PROPERTIES COST 200)  # The longest starts first.

turnstile_add_scenarios(scenario ../scenarios)
turnstile_add_scenarios(example ../examples/scenarios)

if(NOT TURNSTILE_SANITIZE)
  add_subdirectory(threads)
endif()
if(TURNSTILE_FUZZ)
  add_subdirectory(fuzz)
endif()
if(TURNSTILE_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
