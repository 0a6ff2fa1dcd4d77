# turnstile_add_scenarios(<name> <folder> [INCLUDE_DIRECTORIES <dir>...] [DEFINITIONS <macro>...])
#
# Makes each case in the folder a CTest test, named "<name>: <case>" and labelled with its tags. The folder is
# read whenever CTest runs, so a new file needs no new build.
function(turnstile_add_scenarios name folder)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "INCLUDE_DIRECTORIES;DEFINITIONS")
  cmake_path(ABSOLUTE_PATH folder)
  set(flags)
  foreach(directory IN LISTS arg_INCLUDE_DIRECTORIES)
    cmake_path(ABSOLUTE_PATH directory)
    list(APPEND flags "-I${directory}")
  endforeach()
  list(TRANSFORM arg_DEFINITIONS PREPEND -D)
  list(APPEND flags ${arg_DEFINITIONS})

  set(script "${CMAKE_CURRENT_BINARY_DIR}/turnstile-${name}")
  file(GENERATE OUTPUT "${script}-$<CONFIG>.cmake" CONTENT "
set(prefix [==[${name}]==])
set(command [==[${CMAKE_COMMAND};-E;env;CXX=${CMAKE_CXX_COMPILER};CC=${CMAKE_C_COMPILER};TURNSTILE_CACHE=${CMAKE_BINARY_DIR}/turnstile-cache]==]
    [==[$<TARGET_FILE:turnstile::scenarios>;--scenarios;${folder}]==] [==[${flags}]==])
include([==[${CMAKE_CURRENT_FUNCTION_LIST_DIR}/discover_scenarios.cmake]==])
")
  get_property(has_configurations GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
  set(configuration "${CMAKE_BUILD_TYPE}")
  if(has_configurations)
    set(configuration "\${CTEST_CONFIGURATION_TYPE}")
  endif()
  file(WRITE "${script}.cmake" "set(script [==[${script}]==])\ninclude(\"\${script}-${configuration}.cmake\")\n")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES "${script}.cmake")
endfunction()
