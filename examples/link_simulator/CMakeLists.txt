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

add_library(codes STATIC code.cpp terminated_code.cpp tracker.cpp)
target_compile_features(codes PUBLIC cxx_std_17)
target_include_directories(codes SYSTEM PUBLIC ${ITPP_INCLUDE_DIR})
target_link_libraries(codes PUBLIC ${ITPP_LIBRARY})

add_executable(link_simulator main.cpp moving_transceiver.cpp simulation.cpp still_transceiver.cpp)
target_link_libraries(link_simulator PRIVATE codes syncbound::syncbound)

add_executable(self_test self_test.cpp)
target_link_libraries(self_test PRIVATE codes)
