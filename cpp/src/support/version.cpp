// The library's version, which CMake takes from the project.
#include <syncbound/run.hpp>

const char* syncbound::version() { return SYNCBOUND_VERSION; }
