set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(environment "CXX=${CMAKE_CXX_COMPILER}" "TURNSTILE_CACHE=${PROJECT_BINARY_DIR}/turnstile-cache")

set(layers core runtime automaton memory replay engines analysis scenario report catch2 cli)
list(TRANSFORM layers APPEND /*.cpp OUTPUT_VARIABLE patterns)
file(GLOB sources CONFIGURE_DEPENDS ${patterns} support/*.cpp)
add_executable(turnstile-tests ${sources})
set_target_properties(turnstile-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16)
target_include_directories(turnstile-tests PRIVATE .)
target_compile_options(turnstile-tests PRIVATE -O0 -g1)
target_compile_definitions(turnstile-tests PRIVATE
  SOURCE_FOLDER="${PROJECT_SOURCE_DIR}" PROGRAM="$<TARGET_FILE:turnstile-cli>"
  SCENARIO_PROGRAM="$<TARGET_FILE:turnstile-scenarios>")
target_link_libraries(turnstile-tests PRIVATE
  turnstile-harness turnstile-internal Catch2::Catch2WithMain nlohmann_json::nlohmann_json)
# Subjects that live in the test program have their stacks copied, so it is linked with the sanitizers' runtime
# but not instrumented.
target_link_options(turnstile-tests PRIVATE $<TARGET_PROPERTY:turnstile-sanitizers,INTERFACE_LINK_OPTIONS>)
add_dependencies(turnstile-tests turnstile-cli turnstile-scenarios)

foreach(layer IN LISTS layers)
  add_test(NAME "unit: ${layer}" COMMAND turnstile-tests --warn NoTests "[${layer}]")
  set_tests_properties("unit: ${layer}" PROPERTIES ENVIRONMENT "${environment}" LABELS unit COST 100)
endforeach()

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

# The files that turnstile compiles when it runs. This target exists to give the linter their flags.
file(GLOB samples CONFIGURE_DEPENDS subjects/*.cpp ../examples/*.cpp ../examples/consumer/*.cpp
     ../examples/consumer/scenarios/*.cpp ../scenarios/claims/*.cpp)
add_library(turnstile-samples OBJECT EXCLUDE_FROM_ALL ${samples})
target_link_libraries(turnstile-samples PRIVATE turnstile-harness turnstile-warnings)
