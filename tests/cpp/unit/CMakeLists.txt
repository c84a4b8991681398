# The unit tests of the library's internals, in folders named as those of cpp/src. Many of them are
# statistical and need an optimised library, so they are part of the main build: see
# SYNCBOUND_UNIT_TESTS.
find_package(doctest 2.4 CONFIG REQUIRED)  # Debian: doctest-dev
if(BUILD_SHARED_LIBS)
  message(FATAL_ERROR "The unit tests need a static library, as a shared one hides its internals.")
endif()

file(GLOB_RECURSE tests CONFIGURE_DEPENDS test_*.cpp)
add_executable(unit_tests ../runner.cpp ${tests})
syncbound_internal(unit_tests -O1)  # The time is spent in the library.
target_include_directories(unit_tests PRIVATE ..)
target_compile_definitions(unit_tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_link_libraries(unit_tests PRIVATE doctest::doctest syncbound)
set_source_files_properties(../runner.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# The cross-check's tests would take minutes on the portable kernels.
foreach(isa IN ITEMS portable avx2 avx512)
  add_test(NAME unit.${isa} COMMAND unit_tests
           $<$<STREQUAL:${isa},portable>:--source-file-exclude=*cross_check*>)
  set_tests_properties(unit.${isa} PROPERTIES ENVIRONMENT SYNCBOUND_ISA=${isa} SKIP_RETURN_CODE 77)
endforeach()
