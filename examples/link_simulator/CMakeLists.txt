# This separate project builds against an installed syncbound. See docs/link_simulator.md.
cmake_minimum_required(VERSION 3.21...4.1)
project(link_simulator LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

find_package(syncbound 0.1 CONFIG REQUIRED)

find_path(ITPP_INCLUDE_DIR itpp/comm/convcode.h)
find_library(ITPP_LIBRARY itpp)
if(NOT ITPP_INCLUDE_DIR OR NOT ITPP_LIBRARY)
  message(FATAL_ERROR "IT++ was not found. Install it with: apt install libitpp-dev")
endif()

add_executable(link_simulator code.cpp main.cpp simulation.cpp)
target_include_directories(link_simulator SYSTEM PRIVATE ${ITPP_INCLUDE_DIR})
target_link_libraries(link_simulator PRIVATE syncbound::syncbound ${ITPP_LIBRARY})
