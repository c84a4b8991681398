# The C++ tests. This project takes the library by add_subdirectory, so that one set of flags,
# such as a sanitizer's, covers both.
cmake_minimum_required(VERSION 3.21...4.1)
project(syncbound_tests LANGUAGES CXX)

find_package(doctest 2.4 CONFIG REQUIRED)  # Debian: doctest-dev
enable_testing()
add_subdirectory(../.. syncbound)

add_library(runner OBJECT runner.cpp)
target_link_libraries(runner PUBLIC doctest::doctest syncbound::syncbound)
target_compile_definitions(runner PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(runner PUBLIC -Wall -Wextra -Wshadow $<$<BOOL:${SYNCBOUND_WERROR}>:-Werror>)

foreach(name IN ITEMS link channel synchronize allocation tail average moving ofdm search bursts
        threads)
  add_executable(test_${name} test_${name}.cpp)
  target_link_libraries(test_${name} PRIVATE runner)
endforeach()

# The stages that call kernels run on each set of them, and the others on the best.
foreach(name IN ITEMS link search threads)
  add_test(NAME ${name} COMMAND test_${name})
endforeach()
foreach(name IN ITEMS channel synchronize allocation tail average moving ofdm bursts)
  foreach(isa IN ITEMS portable avx2 avx512)
    add_test(NAME ${name}.${isa} COMMAND test_${name})
    set_tests_properties(${name}.${isa} PROPERTIES ENVIRONMENT SYNCBOUND_ISA=${isa}
                         SKIP_RETURN_CODE 77)
  endforeach()
endforeach()

add_subdirectory(consumer)
add_subdirectory(../../bench/synchronizer bench)
