cmake_minimum_required(VERSION 3.21...4.1)
project(syncbound VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Error probability of short pilot-assisted packets under timing errors")

option(SYNCBOUND_WERROR "Treat compiler warnings as errors" OFF)
option(SYNCBOUND_PYTHON "Build the Python extension" ${SKBUILD})

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(FATAL_ERROR "syncbound's kernels need the vector extensions of GCC 12 or Clang 14, or later")
endif()
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

if(SKBUILD)
  # Without NO_DEFAULT_PATH, the system's Eigen would silently win over the wheel's.
  find_package(Eigen3 3.4 CONFIG REQUIRED NO_DEFAULT_PATH PATHS ${CMAKE_PREFIX_PATH}
               PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
else()
  find_package(Eigen3 3.4 CONFIG REQUIRED)
endif()
find_package(Threads REQUIRED)

add_subdirectory(cpp)
