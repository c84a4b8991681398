cmake_minimum_required(VERSION 3.21...4.1)
# The version is written here alone; pyproject.toml reads it from the next line.
project(syncbound VERSION 0.3.0 LANGUAGES CXX
        DESCRIPTION "Error probability of short pilot-assisted packets under timing errors")

option(SYNCBOUND_WERROR "Treat compiler warnings as errors" OFF)
option(SYNCBOUND_PYTHON "Build the Python extension" OFF)
option(SYNCBOUND_UNIT_TESTS "Build the unit tests of the internals" OFF)
option(SYNCBOUND_INSTALL "Install the C++ library and its package config" ${PROJECT_IS_TOP_LEVEL})

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC
   OR CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12)
  message(FATAL_ERROR "syncbound's kernels need the vector extensions of GCC 12 or Clang 14, or "
                      "later, not ${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}. Name "
                      "another compiler in the environment variable CXX.")
endif()
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/dependencies.cmake)
include(cmake/flags.cmake)
add_subdirectory(cpp)
if(SYNCBOUND_UNIT_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp/unit)
endif()
if(SYNCBOUND_INSTALL)
  include(cmake/install.cmake)
endif()
