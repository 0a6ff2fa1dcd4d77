# A project that ships a lock and tests it. It takes turnstile from TURNSTILE_GIT if that is set, and otherwise
# from the installed package.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(TURNSTILE_GIT)
  include(FetchContent)
  FetchContent_Declare(turnstile GIT_REPOSITORY "${TURNSTILE_GIT}" GIT_TAG main)
  FetchContent_MakeAvailable(turnstile)
else()
  find_package(turnstile 0.1 REQUIRED)
endif()
enable_testing()

# Production code needs only headers.
find_package(Threads REQUIRED)
add_executable(counter counter.cpp)
target_link_libraries(counter PRIVATE turnstile::locks Threads::Threads)
add_test(NAME counter COMMAND counter)

if(TARGET turnstile::harness)
  find_package(Catch2 REQUIRED)
  add_executable(lock_test lock_test.cpp)
  target_link_libraries(lock_test PRIVATE turnstile::harness Catch2::Catch2WithMain)
  add_test(NAME lock_test COMMAND lock_test)

  find_package(GTest REQUIRED)
  add_executable(closure_test closure_test.cpp)
  target_link_libraries(closure_test PRIVATE turnstile::harness GTest::gtest_main)
  add_test(NAME closure_test COMMAND closure_test)

  add_library(channel channel/channel.cpp)
  target_compile_features(channel PUBLIC cxx_std_20)
  turnstile_add_test(channel_test SOURCES channel_test.cpp LIBRARIES channel PROCESSES 2..3)

  turnstile_add_scenarios(locks scenarios)
endif()
