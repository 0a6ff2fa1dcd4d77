# Run by CTest with `command` and `prefix` set; see add_scenarios.cmake.
execute_process(COMMAND ${command} --ctest-list OUTPUT_VARIABLE listing RESULT_VARIABLE status ERROR_QUIET)
if(NOT status EQUAL 0)
  # A folder that cannot be read must fail, and this test shows why.
  add_test("${prefix}: reading the folder" ${command} --ctest-list)
  return()
endif()
string(REGEX MATCHALL "[^\n]+" lines "${listing}")
foreach(line IN LISTS lines)
  string(REGEX MATCH "^([^\t]+)\t(.*)$" ignored "${line}")
  string(REPLACE "," ";" labels "${CMAKE_MATCH_2}")
  add_test("${prefix}: ${CMAKE_MATCH_1}" ${command} --warn NoAssertions "${CMAKE_MATCH_1}")
  set_tests_properties("${prefix}: ${CMAKE_MATCH_1}" PROPERTIES LABELS "${labels}"
                       FAIL_REGULAR_EXPRESSION "No test cases matched")
endforeach()
