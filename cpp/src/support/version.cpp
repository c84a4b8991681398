#include <syncbound/run.hpp>

const char* syncbound::version() { return SYNCBOUND_VERSION; }
