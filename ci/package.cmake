# Install rules, the CMake package and the .deb.

include(CMakePackageConfigHelpers)
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/turnstile")

install(TARGETS turnstile-shim turnstile-locks EXPORT turnstile)
install(DIRECTORY lib/shim/include/ lib/locks/include/ TYPE INCLUDE)
if(TURNSTILE_HARNESS)
  install(TARGETS turnstile-harness turnstile-cli turnstile-scenarios turnstile-subjects turnstile-relacy-adapter
          EXPORT turnstile)
  install(DIRECTORY lib/catch2/include/ TYPE INCLUDE)
  install(FILES lib/catch2/add_scenarios.cmake lib/catch2/discover_scenarios.cmake DESTINATION "${package_folder}")
  install(DIRECTORY scenarios examples DESTINATION "${CMAKE_INSTALL_DATADIR}/turnstile")
endif()
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(FILES third_party/README.md DESTINATION "${CMAKE_INSTALL_DOCDIR}/third_party")

install(EXPORT turnstile NAMESPACE turnstile:: FILE turnstile-targets.cmake DESTINATION "${package_folder}")
file(WRITE "${PROJECT_BINARY_DIR}/package/turnstile-config.cmake" [[
include("${CMAKE_CURRENT_LIST_DIR}/turnstile-targets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/add_scenarios.cmake" OPTIONAL)
]])
write_basic_package_version_file("${PROJECT_BINARY_DIR}/package/turnstile-config-version.cmake"
                                 COMPATIBILITY SameMajorVersion)
install(DIRECTORY "${PROJECT_BINARY_DIR}/package/" DESTINATION "${package_folder}")

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The turnstile maintainers")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION devel)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "g++ | c++-compiler")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "graphviz, catch2, cmake")
  include(CPack)
endif()
