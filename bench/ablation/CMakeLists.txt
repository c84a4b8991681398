# The Python module _ablation, with its own copy of the library. Install it beside syncbound, from
# the same checkout: pip install . ./bench/ablation
cmake_minimum_required(VERSION 3.21...4.1)
project(syncbound_ablation LANGUAGES CXX)

# This is the Eigen that pip installed for the build.
find_package(Eigen3 CONFIG REQUIRED NO_DEFAULT_PATH PATHS ${CMAKE_PREFIX_PATH}
             PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
set(root ${CMAKE_CURRENT_SOURCE_DIR}/../..)
add_subdirectory(${root} syncbound)

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 2.12 CONFIG REQUIRED)
pybind11_add_module(_ablation NO_EXTRAS module.cpp)
syncbound_internal(_ablation)
target_include_directories(_ablation PRIVATE ${root}/tests/cpp/unit)
target_link_libraries(_ablation PRIVATE syncbound)
install(TARGETS _ablation DESTINATION .)
