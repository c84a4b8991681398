include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" SYNCBOUND_X86_64)

# The settings of the project's own code. Further arguments are compiler flags.
function(syncbound_internal target)
  target_include_directories(${target} PRIVATE ${syncbound_SOURCE_DIR}/cpp/src
                                               ${syncbound_SOURCE_DIR}/cpp/include)
  target_compile_features(${target} PRIVATE cxx_std_17)
  syncbound_flags(${target} ${ARGN})
  # Our Eigen gets a namespace of its own. Otherwise the linker could merge its inline functions,
  # such as the allocator, with a consumer's that were compiled for another alignment.
  target_compile_definitions(${target} PRIVATE Eigen=syncbound_eigen)
  target_compile_definitions(${target} PRIVATE $<$<BOOL:${SYNCBOUND_X86_64}>:SYNCBOUND_X86_KERNELS>)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_EXTENSIONS OFF
                        CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

# Every source under src belongs to the library. Those in a folder named `vector` are the kernels.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} src/*.cpp)
set(kernel_sources ${sources})
list(FILTER kernel_sources INCLUDE REGEX /vector/)
list(FILTER sources EXCLUDE REGEX /vector/)

add_library(syncbound ${sources})
add_library(syncbound::syncbound ALIAS syncbound)
syncbound_internal(syncbound)
target_include_directories(syncbound INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_compile_features(syncbound PUBLIC cxx_std_17)
# An installed library needs no Eigen, so its package config adds that only where it finds one.
target_link_libraries(syncbound PUBLIC $<BUILD_INTERFACE:Eigen3::Eigen> Threads::Threads)
# With no DEFINE_SYMBOL, static and shared builds have the same objects: switching only relinks.
set_target_properties(syncbound PROPERTIES DEFINE_SYMBOL "" VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_definitions(syncbound PRIVATE SYNCBOUND_VERSION="${PROJECT_VERSION}")

# One set of kernel sources, compiled once an instruction set into a namespace of that name.
function(syncbound_kernels isa)
  add_library(syncbound_${isa} OBJECT ${kernel_sources})
  syncbound_internal(syncbound_${isa} -ffp-contract=fast ${ARGN})
  target_compile_definitions(syncbound_${isa} PRIVATE SYNCBOUND_ISA=${isa})
  set_target_properties(syncbound_${isa} PROPERTIES UNITY_BUILD OFF)  # They share local names.
  target_sources(syncbound PRIVATE $<TARGET_OBJECTS:syncbound_${isa}>)
endfunction()

if(SYNCBOUND_X86_64)
  # Each set has its own width, whatever a parent's -march or -m flags allow.
  syncbound_kernels(portable -mno-avx)
  syncbound_kernels(avx2 -mavx2 -mfma -mno-avx512f)
  syncbound_kernels(avx512 -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512)
else()
  syncbound_kernels(portable)
endif()

if(SYNCBOUND_PYTHON)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 2.12 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS bindings/bounds.cpp bindings/estimation.cpp bindings/link.cpp
                      bindings/module.cpp)
  # The bindings must be optimised as much as the library: of an inline function that both use, the
  # linker keeps the bindings' copy.
  syncbound_internal(_core)
  target_link_libraries(_core PRIVATE syncbound)
  install(TARGETS _core DESTINATION syncbound)
endif()
