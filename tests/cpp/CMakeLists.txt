# The C++ tests. This project takes the library by add_subdirectory, so that one set of flags,
# such as a sanitizer's, covers both.
cmake_minimum_required(VERSION 3.21...4.1)
project(syncbound_tests LANGUAGES CXX)

find_package(doctest 2.4 CONFIG REQUIRED)  # Debian: doctest-dev
enable_testing()
add_subdirectory(../.. syncbound)
# The kernels take most of a run, so a build with no type optimises the two most common sets.
foreach(kernels IN ITEMS syncbound_portable syncbound_avx2)
  if(TARGET ${kernels} AND NOT CMAKE_BUILD_TYPE)
    target_compile_options(${kernels} PRIVATE -O1)
  endif()
endforeach()

add_library(runner OBJECT runner.cpp)
target_link_libraries(runner PUBLIC doctest::doctest syncbound::syncbound)
target_compile_definitions(runner PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(runner PUBLIC -Wall -Wextra -Wshadow $<$<BOOL:${SYNCBOUND_WERROR}>:-Werror>)

# test_allocation replaces malloc, and ThreadSanitizer builds test_threads alone.
file(GLOB sources CONFIGURE_DEPENDS test_*.cpp)
list(FILTER sources EXCLUDE REGEX "test_(allocation|threads).cpp")
add_executable(test_library ${sources})
add_executable(test_allocation test_allocation.cpp)
add_executable(test_threads test_threads.cpp)
foreach(program IN ITEMS test_library test_allocation test_threads)
  target_link_libraries(${program} PRIVATE runner)
endforeach()

# The searches and the threads run on the best set of kernels, and the other tests on each set.
add_test(NAME search COMMAND test_library --source-file=*test_search.cpp)
add_test(NAME threads COMMAND test_threads)
foreach(isa IN ITEMS portable avx2 avx512)
  add_test(NAME library.${isa} COMMAND test_library --source-file-exclude=*test_search.cpp)
  add_test(NAME allocation.${isa} COMMAND test_allocation)
  set_tests_properties(library.${isa} allocation.${isa} PROPERTIES
                       ENVIRONMENT SYNCBOUND_ISA=${isa} SKIP_RETURN_CODE 77)
endforeach()

add_subdirectory(consumer)
add_subdirectory(../../bench/synchronizer bench)
