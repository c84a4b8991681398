# Finds Eigen and threads. Nothing is downloaded.
set(SYNCBOUND_EIGEN_HELP [[
syncbound needs Eigen 3.4, and CMake did not find it. Install it with one of
  apt install libeigen3-dev
  dnf install eigen3-devel
  pip install cmeel-eigen==3.4.1, then export CMAKE_PREFIX_PATH="$(python -m cmeel cmake)"
or pass -DEigen3_DIR=<the folder that holds Eigen3Config.cmake>.]])

if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  # Without NO_DEFAULT_PATH, the system's Eigen would silently win over the wheel's.
  find_package(Eigen3 3.4 CONFIG QUIET NO_DEFAULT_PATH PATHS ${CMAKE_PREFIX_PATH}
               PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
elseif(NOT TARGET Eigen3::Eigen)  # A parent project may bring its own.
  find_package(Eigen3 3.4 CONFIG QUIET)
endif()
if(NOT TARGET Eigen3::Eigen)
  message(FATAL_ERROR "${SYNCBOUND_EIGEN_HELP}")
endif()

find_package(Threads REQUIRED)
