# Builds the library from this checkout, and the benchmark against it. See docs/cpp.md.
cmake_minimum_required(VERSION 3.21...4.1)
project(bench_synchronizer LANGUAGES CXX)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
if(NOT TARGET syncbound::syncbound)
  add_subdirectory(../.. syncbound)
endif()

add_executable(bench_synchronizer main.cpp)
target_link_libraries(bench_synchronizer PRIVATE syncbound::syncbound)
