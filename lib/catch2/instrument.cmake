# The options that have the compiler report every access. The program is not linked with the sanitizer's runtime.
function(turnstile_instrumentation result)
  set(options -fsanitize=thread -fno-builtin -fno-omit-frame-pointer -fno-optimize-sibling-calls -fno-lto -g
    "$<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>" "$<$<CXX_COMPILER_ID:GNU>:-fno-tree-vectorize>"
    "$<$<CXX_COMPILER_ID:GNU>:-fno-thread-jumps>" "$<$<CXX_COMPILER_ID:GNU>:-fno-move-loop-invariants>"
    "$<$<CXX_COMPILER_ID:Clang>:-fno-vectorize>" "$<$<CXX_COMPILER_ID:Clang>:-fno-slp-vectorize>")
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND options -mno-red-zone)
  endif()
  set(${result} ${options} PARENT_SCOPE)
endfunction()

# Instruments the targets that link `harness`, except those with the property TURNSTILE_UNINSTRUMENTED. Other
# sanitizers cannot be combined with this one.
function(turnstile_instrument_users harness model tools scope)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  if("${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}} ${TURNSTILE_SANITIZE}" MATCHES "sanitize=[a-z,]*(address|thread|memory)| address")
    return()
  endif()
  turnstile_instrumentation(options)
  list(APPEND options -O0 -g2 -gno-split-dwarf -ftrivial-auto-var-init=pattern
    "$<$<CXX_COMPILER_ID:GNU>:-fstack-reuse=none>" "$<$<CXX_COMPILER_ID:Clang>:-fstandalone-debug>"
    "$<$<CXX_COMPILER_ID:Clang>:SHELL:-mllvm -tsan-instrument-read-before-write>")
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND options "$<$<CXX_COMPILER_ID:GNU>:-maccumulate-outgoing-args>")
  endif()
  foreach(option IN LISTS options ITEMS "-I${model}" "-include${model}/prelude.h" "-B${tools}"
                 -DTURNSTILE_IN_PROGRAM "$<$<CXX_COMPILER_ID:Clang>:-fno-integrated-as>")
    set_property(TARGET ${harness} APPEND PROPERTY INTERFACE_COMPILE_OPTIONS
      "$<${scope}:$<$<NOT:$<BOOL:$<TARGET_PROPERTY:TURNSTILE_UNINSTRUMENTED>>>:${option}>>")
  endforeach()
endfunction()
