# turnstile_add_test(<name> SOURCES <file>... [LIBRARIES <target>...] [PROCESSES <counts>] [OPTIONS <word>...])
#
# Checks a program, with one CTest test for each process count: "2", "2..4" or a list. The sources of its libraries
# are checked with it. OPTIONS go to `turnstile check`.
#
# Which files a target has, and with which flags, is not worked out here: CMake is asked to export its own commands,
# and run_test.cmake picks those of the targets that the program links.
cmake_policy(VERSION 3.22)

function(turnstile_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES;PROCESSES;OPTIONS")
  if(NOT arg_SOURCES OR arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "turnstile_add_test(${name}) takes SOURCES, then LIBRARIES, PROCESSES or OPTIONS")
  endif()
  # Never built: it only gathers the flags that the libraries pass on.
  add_library(${name}-flags OBJECT EXCLUDE_FROM_ALL ${arg_SOURCES})
  target_link_libraries(${name}-flags PRIVATE ${arg_LIBRARIES})
  set_target_properties(${name}-flags PROPERTIES UNITY_BUILD OFF TURNSTILE_UNINSTRUMENTED ON CXX_SCAN_FOR_MODULES OFF)
  if(NOT CMAKE_C_COMPILER_LOADED)
    # CMake would pass over them.
    set(c_sources ${arg_SOURCES})
    list(FILTER c_sources INCLUDE REGEX "\\.c$")
    set_property(SOURCE ${c_sources} PROPERTY LANGUAGE CXX)
    set_property(SOURCE ${c_sources} APPEND PROPERTY COMPILE_OPTIONS -xc)
  endif()
  add_custom_target(${name} ALL SOURCES ${arg_SOURCES})
  add_dependencies(${name} turnstile::cli)

  # An imported target may be visible only in this folder, and the others may change until the end.
  set(base "${CMAKE_CURRENT_BINARY_DIR}/turnstile-${name}")
  cmake_language(EVAL CODE "
    cmake_language(DEFER CALL _turnstile_describe ${name}-flags [==[${base}-imported]==] ON)
    cmake_language(DEFER DIRECTORY [==[${CMAKE_SOURCE_DIR}]==] CALL _turnstile_describe ${name}-flags [==[${base}-targets]==] OFF)")

  list(GET arg_SOURCES 0 first)
  cmake_path(ABSOLUTE_PATH first NORMALIZE)
  get_property(has_configurations GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
  string(REPLACE "," ";" ranges "${arg_PROCESSES}")
  if(NOT ranges)
    set(ranges 2)
  endif()
  set(environment "CXX=${CMAKE_CXX_COMPILER}${CMAKE_CXX_COMPILER_ARG1}" "CC=${CMAKE_C_COMPILER}${CMAKE_C_COMPILER_ARG1}"
                  "TURNSTILE_CACHE=${CMAKE_BINARY_DIR}/turnstile-cache")
  foreach(range IN LISTS ranges)
    if(NOT range MATCHES "^([0-9]+)(\\.\\.([0-9]+))?$")
      message(FATAL_ERROR "turnstile_add_test(${name}): PROCESSES takes 2, 2..4 or a list, not \"${range}\"")
    endif()
    string(REPLACE ".." ";" ends "${range}..${range}")
    list(SUBLIST ends 0 2 ends)
    foreach(count RANGE ${ends})
      add_test(NAME "${name}-${count}" COMMAND "${CMAKE_COMMAND}" "-DPROGRAM=$<TARGET_FILE:turnstile::cli>"
               "-DROOT=${name}-flags" "-DFIRST=${first}" "-DBASE=${base}" "-DBUILD=${CMAKE_BINARY_DIR}" "-DCONFIG=$<CONFIG>"
               "-DHAS_CONFIGURATIONS=${has_configurations}" "-DPROCESSES=${count}" "-DOPTIONS=${arg_OPTIONS}"
               -P "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/run_test.cmake")
      set_tests_properties("${name}-${count}" PROPERTIES ENVIRONMENT "${environment}")
    endforeach()
  endforeach()
endfunction()

# Writes a script that describes each target that `root` may link. Which of them it does link is known only once
# generator expressions have their values.
function(_turnstile_describe root base only_imported)
  set(pending ${root})
  set(seen)
  set(script "")
  while(NOT pending STREQUAL "")
    list(POP_FRONT pending target)
    if(NOT TARGET "${target}" OR target IN_LIST seen)
      continue()
    endif()
    list(APPEND seen "${target}")
    foreach(property NAME TYPE IMPORTED SOURCES INTERFACE_SOURCES LINK_LIBRARIES INTERFACE_LINK_LIBRARIES
                     INTERFACE_LINK_LIBRARIES_DIRECT)
      get_property(${property} TARGET "${target}" PROPERTY ${property})
      set(${property} "${${property}}")
    endforeach()
    if(NAME MATCHES "^turnstile(::|-)(shim|locks|harness)$")
      string(APPEND script "set([==[is_known_${target}]==] ON)\n")
      continue()
    endif()
    string(REGEX MATCHALL "\\$<TARGET_OBJECTS:[^<>]+>" objects "${SOURCES};${INTERFACE_SOURCES}")
    set(links "${LINK_LIBRARIES};${INTERFACE_LINK_LIBRARIES};${INTERFACE_LINK_LIBRARIES_DIRECT};${objects}")
    # These have a value only on a link line.
    string(REGEX REPLACE "\\$<(LINK_ONLY:|TARGET_OBJECTS:|LINK_(LIBRARY|GROUP):[^,]*,)" "$<1:" links "${links}")
    string(REGEX REPLACE "\\$<LINK_(LANGUAGE|LANG_AND_ID):[^<>]*>" "1" links "${links}")
    string(REPLACE "$<COMPILE_ONLY:" "$<0:" links "${links}")
    string(REGEX MATCHALL "[A-Za-z0-9_.+-]+(::[A-Za-z0-9_.+-]+)*" names "${links}")
    list(APPEND pending ${names})
    if(IMPORTED AND TYPE MATCHES "^(STATIC|SHARED|UNKNOWN)_LIBRARY$")
      string(APPEND links ";$<TARGET_LINKER_FILE:${target}>")
    elseif(IMPORTED AND TYPE STREQUAL "OBJECT_LIBRARY")
      string(APPEND links ";$<TARGET_OBJECTS:${target}>")
    elseif(NOT IMPORTED AND only_imported)
      continue()
    elseif(NOT IMPORTED AND NOT TYPE STREQUAL "INTERFACE_LIBRARY")
      set_property(TARGET "${NAME}" PROPERTY EXPORT_COMPILE_COMMANDS ON)
      string(APPEND links ";$<TARGET_PROPERTY:${NAME},LINK_OPTIONS>")
      string(APPEND script "set([==[compiled_${target}]==] ${NAME})\n"
                           "set([==[sources_${target}]==] [==[$<TARGET_PROPERTY:${NAME},SOURCES>]==])\n"
                           "set([==[folders_${target}]==] [==[$<TARGET_PROPERTY:${NAME},LINK_DIRECTORIES>]==])\n")
    endif()
    string(APPEND script "set([==[is_known_${target}]==] ON)\nset([==[links_${target}]==] [==[${links}]==])\n")
  endwhile()
  file(GENERATE OUTPUT "${base}-$<CONFIG>-$<COMPILE_LANGUAGE>.cmake" CONTENT "${script}" TARGET ${root})
endfunction()
