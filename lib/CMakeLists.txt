# The shim and the locks: headers that need only the standard library.
foreach(part shim locks)
  add_library(turnstile-${part} INTERFACE)
  add_library(turnstile::${part} ALIAS turnstile-${part})
  set_target_properties(turnstile-${part} PROPERTIES EXPORT_NAME ${part})
  target_compile_features(turnstile-${part} INTERFACE cxx_std_20)
  target_include_directories(turnstile-${part} INTERFACE
    "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/${part}/include>" $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()
target_link_libraries(turnstile-locks INTERFACE turnstile-shim)

if(TURNSTILE_HARNESS)
  include(harness.cmake)
endif()
