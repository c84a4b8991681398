// The shortest use of the library, as the docs give it.
#include <cstdio>
#include <syncbound/syncbound.hpp>  // find_package(syncbound CONFIG), target syncbound::syncbound

int main() {
  syncbound::Link link;
  link.blocklength = 288;
  link.blocks = 4;
  link.pilots = syncbound::default_pilots(15);
  link.bits = 30;
  double bound = syncbound::error_probability(link, 8.45).value;

  std::printf("%s %.6e\n", syncbound::version(), bound);
  return bound > 1e-5 && bound < 1.4e-5 ? 0 : 1;
}
