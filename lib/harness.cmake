# The layers, lowest first. Each is a target of its own, and all go into one shared library.

# A layer is compiled as one unit: the standard headers cost more than the code.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/libs")
file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
set(CMAKE_INSTALL_RPATH "$ORIGIN" "$ORIGIN/${bin_to_lib}")

add_library(turnstile-internal INTERFACE)
target_include_directories(turnstile-internal INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(turnstile-internal INTERFACE turnstile-shim turnstile-warnings fmt::fmt)

# Code on stacks that get copied, where AddressSanitizer's bookkeeping would not follow.
add_library(turnstile-on-fibers INTERFACE)
target_compile_options(turnstile-on-fibers INTERFACE -O2 -fno-sanitize=address -fno-omit-frame-pointer
  $<$<CXX_COMPILER_ID:Clang>:-fno-sanitize=function>)  # Destructors are called as the ABI calls them.
include(catch2/instrument.cmake)
set(model "${CMAKE_CURRENT_SOURCE_DIR}/shim/include/turnstile/model")
turnstile_instrumentation(instrumentation "${model}" "${CMAKE_CXX_COMPILER_ID}" optimised)

# What instrumented code calls. It is a library of its own, so that a user's file can be linked with it alone.
file(GLOB guest_sources CONFIGURE_DEPENDS runtime/guest/*.cpp)
add_library(turnstile-guest SHARED ${guest_sources})
set_target_properties(turnstile-guest PROPERTIES EXPORT_NAME guest)
target_link_libraries(turnstile-guest PRIVATE turnstile-internal turnstile-on-fibers Boost::context atomic)
target_compile_options(turnstile-guest PRIVATE -fno-semantic-interposition -fvisibility-inlines-hidden)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_compile_options(turnstile-guest PRIVATE -mno-avx)
endif()
target_link_options(turnstile-guest PRIVATE LINKER:-z,now,-z,defs,-Bsymbolic-functions)

add_executable(turnstile-assembler toolchain/assembler_main.cpp toolchain/assembly.cpp toolchain/assembly_lines.cpp
               toolchain/reports.cpp
               toolchain/instructions_x86.cpp toolchain/instructions_x86_table.cpp
               toolchain/instructions_aarch64.cpp support/text.cpp)
set_target_properties(turnstile-assembler PROPERTIES OUTPUT_NAME as RUNTIME_OUTPUT_DIRECTORY "$<1:${PROJECT_BINARY_DIR}/tools>")
target_link_libraries(turnstile-assembler PRIVATE turnstile-internal)

set(layers)
function(turnstile_layer folder)
  cmake_path(GET folder FILENAME name)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.cpp")
  list(FILTER sources EXCLUDE REGEX "/(adapter|scenarios_main|assembler_main)\\.cpp$")
  add_library(turnstile-${name} OBJECT ${sources})
  target_link_libraries(turnstile-${name} PRIVATE turnstile-internal turnstile-sanitizers ${ARGN})
  target_compile_options(turnstile-${name} PRIVATE -fno-semantic-interposition -fvisibility-inlines-hidden)
  set(layers ${layers} turnstile-${name} PARENT_SCOPE)
endfunction()

turnstile_layer(support)
turnstile_layer(core Boost::headers)
turnstile_layer(toolchain PkgConfig::dw PkgConfig::xxhash nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
turnstile_layer(runtime turnstile-on-fibers ${CMAKE_DL_LIBS})
turnstile_layer(runtime/library turnstile-on-fibers)
turnstile_layer(automaton)
turnstile_layer(memory)
turnstile_layer(replay)
turnstile_layer(engines/states Threads::Threads)
turnstile_layer(engines/graphs)
turnstile_layer(engines/sample)
turnstile_layer(engines/relacy)
turnstile_layer(engines/native Threads::Threads)
turnstile_layer(explore)
turnstile_layer(orders)
turnstile_layer(litmus)
turnstile_layer(diagram)
turnstile_layer(runner cereal::cereal)
turnstile_layer(scenario tomlplusplus::tomlplusplus)
turnstile_layer(report nlohmann_json::nlohmann_json)
turnstile_layer(catch2)

# Newer libstdc++ hides what a std::thread runs from all but the code that starts one.
target_compile_definitions(turnstile-library PRIVATE _GLIBCXX_THREAD_IMPL)
target_include_directories(turnstile-catch2 PRIVATE catch2/include)
target_compile_definitions(turnstile-catch2 PRIVATE TURNSTILE_CHECKING)

# Headers for compiling users' files, sources for traces, and the page's assets.
set(embedded)
set(embedded_paths)
macro(turnstile_embed root prefix)
  file(GLOB_RECURSE found CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/${root}" ${ARGN})
  foreach(file IN LISTS found)
    list(APPEND embedded "${prefix}${file}=${CMAKE_CURRENT_SOURCE_DIR}/${root}/${file}")
    list(APPEND embedded_paths "${root}/${file}")
  endforeach()
endmacro()
turnstile_embed(shim/include "" shim/include/*)
turnstile_embed(locks/include "" locks/include/*.hpp)
turnstile_embed(. turnstile/ subjects/*.cpp report/*.js report/*.css)
add_custom_command(OUTPUT embedded.cpp
  COMMAND ${CMAKE_COMMAND} "-DFILES=${embedded}" -DOUTPUT=embedded.cpp -P "${CMAKE_CURRENT_SOURCE_DIR}/core/embed.cmake"
  DEPENDS core/embed.cmake ${embedded_paths} COMMENT "Embedding headers and assets" VERBATIM)

# The built-in subjects share only the shim's types, so unlike a user's file they may be optimised.
add_library(turnstile-subjects SHARED subjects/paper.cpp subjects/broken.cpp subjects/classic.cpp subjects/builtin.cpp)
target_link_libraries(turnstile-subjects PRIVATE turnstile-internal turnstile-locks turnstile-on-fibers turnstile-guest)
target_compile_definitions(turnstile-subjects PRIVATE TURNSTILE_CHECKING)
target_compile_options(turnstile-subjects PRIVATE ${instrumentation} -g1 -fvisibility=hidden
  "-I${model}" "-include${model}/prelude.h"
  "-ffile-prefix-map=${CMAKE_CURRENT_SOURCE_DIR}/subjects=turnstile/subjects"
  "-ffile-prefix-map=${CMAKE_CURRENT_SOURCE_DIR}/shim/include/="
  "-ffile-prefix-map=${CMAKE_CURRENT_SOURCE_DIR}/locks/include/=")
target_link_options(turnstile-subjects PRIVATE LINKER:-z,now,-Bsymbolic)

add_library(turnstile-relacy-adapter SHARED engines/relacy/adapter.cpp)
target_link_libraries(turnstile-relacy-adapter PRIVATE turnstile-internal relacy::relacy)
# Relacy switches fibers with longjmp, which a fortified C library takes for an attack.
target_compile_options(turnstile-relacy-adapter PRIVATE -U_FORTIFY_SOURCE -fvisibility=hidden)
# It replaces operator delete, but not the sized form.
target_compile_options(turnstile-relacy-adapter PRIVATE -fno-sized-deallocation)
target_link_options(turnstile-relacy-adapter PRIVATE
  "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/engines/relacy/exports.map")

add_library(turnstile-harness SHARED embedded.cpp)
add_library(turnstile::harness ALIAS turnstile-harness)
set_target_properties(turnstile-harness PROPERTIES EXPORT_NAME harness OUTPUT_NAME turnstile)
target_link_libraries(turnstile-harness
  PUBLIC turnstile-locks turnstile-guest
  PRIVATE turnstile-internal turnstile-sanitizers ${layers} turnstile-subjects turnstile-relacy-adapter)
target_include_directories(turnstile-harness INTERFACE "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/catch2/include>")
target_compile_definitions(turnstile-harness INTERFACE TURNSTILE_CHECKING)
target_compile_options(turnstile-harness INTERFACE -fno-finite-loops)
turnstile_instrument_users(turnstile-harness "${model}" "${PROJECT_BINARY_DIR}/tools" BUILD_INTERFACE)
add_dependencies(turnstile-harness turnstile-assembler)
# Lazy binding would write to a program's globals while they are watched, and on a fiber's stack.
target_link_options(turnstile-harness PUBLIC LINKER:-z,now PRIVATE LINKER:-Bsymbolic-functions)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
list(FILTER cli_sources EXCLUDE REGEX "/main\\.cpp$")
add_library(turnstile-commands OBJECT ${cli_sources})
target_compile_definitions(turnstile-commands PRIVATE TURNSTILE_VERSION="${PROJECT_VERSION}")
target_link_libraries(turnstile-commands PRIVATE CLI11::CLI11 turnstile-internal turnstile-sanitizers)

add_executable(turnstile-cli cli/main.cpp)
set_target_properties(turnstile-cli PROPERTIES OUTPUT_NAME turnstile)
target_link_libraries(turnstile-cli PRIVATE turnstile-commands)

set(programs cli scenarios)
if(TARGET MPI::MPI_CXX)
  add_executable(turnstile-mpi mpi/main.cpp mpi/mpi_relay.cpp mpi/relayed_crew.cpp)
  target_link_libraries(turnstile-mpi PRIVATE turnstile-commands MPI::MPI_CXX)
  list(APPEND programs mpi)
endif()

add_executable(turnstile-scenarios catch2/scenarios_main.cpp)
target_link_libraries(turnstile-scenarios PRIVATE Catch2::Catch2)

foreach(program IN LISTS programs)
  add_executable(turnstile::${program} ALIAS turnstile-${program})
  set_target_properties(turnstile-${program} PROPERTIES EXPORT_NAME ${program} TURNSTILE_UNINSTRUMENTED ON)
  target_link_libraries(turnstile-${program} PRIVATE turnstile-harness turnstile-internal turnstile-sanitizers)
endforeach()
# Nothing in these is hot, and their libraries are slow to optimise.
foreach(target commands toolchain runner scenario report)
  target_compile_options(turnstile-${target} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
endforeach()
target_compile_options(turnstile-scenarios PRIVATE -O0)

include(catch2/add_scenarios.cmake)
include(catch2/add_test.cmake)
