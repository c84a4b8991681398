// Tests that a Synchronizer allocates no memory in a call. Allocations are counted in malloc, which
// both operator new and Eigen end up calling.
#include <Eigen/Core>
#include <atomic>
#include <vector>

#include "support.hpp"

namespace {
std::atomic<long> allocations{0};
}

#ifndef __has_feature
#define __has_feature(name) 0
#endif

// NOLINTBEGIN(bugprone-reserved-identifier): these are the allocators' own names.
extern "C" {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || \
    __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
void __sanitizer_malloc_hook(const volatile void* /*block*/, std::size_t /*size*/) {
  ++allocations;
}
#else
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t nmemb, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}
void* calloc(std::size_t nmemb, std::size_t size) noexcept {
  ++allocations;
  return __libc_calloc(nmemb, size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  ++allocations;
  return __libc_memalign(alignment, size);
}
#endif
}
// NOLINTEND(bugprone-reserved-identifier)

TEST_CASE("a Synchronizer allocates when it is constructed, and not even in its first call") {
  for (const sb::Sync sync : {sb::Sync::joint, sb::Sync::per_block}) {
    for (const int antennas : {1, 2, 3}) {
      sb::Link link = make_link();
      link.sync = sync;
      link.antennas = antennas;
      if (antennas > 1) link.pilots[0] = {0, 1};
      if (sync == sb::Sync::per_block) link.pulse = sb::Pulse::rrc;
      if (antennas > 1) {
        link.max_frequency_offset = link.pulse == sb::Pulse::rrc && antennas == 2 ? 0.06 : 0.01;
        link.pilot_places = {0, 1, 2, 3, 4, 5, 6, 7, 65, 66, 67, 68, 69, 70, 71};
      }
      constexpr int packets = 20;
      const sb::ReceivedPilots received = sb::receive_pilots(link, 5, packets);
      const std::size_t packet_samples = received.samples.size() / packets;
      std::vector<double> delay(link.blocks);
      Eigen::MatrixXcd gain(antennas, link.blocks);

      const long at_start = allocations;
      sb::Synchronizer synchronizer(received.pilots, receiver_for(link));
      const long after_construction = allocations;
      for (std::size_t packet = 0; packet < packets; ++packet) {
        synchronizer({&received.samples[packet * packet_samples], packet_samples}, delay, gain);
      }
      const long at_end = allocations;
      CHECK(after_construction > at_start);  // This shows that the counter sees the library.
      CHECK(at_end == after_construction);
    }
  }
}

TEST_CASE("a copy of a used Synchronizer has room for all the lobes of noise") {
  sb::Link link = make_link(40, 1);
  link.pulse = sb::Pulse::rrc;
  link.max_frequency_offset = 1;
  const sb::ReceivedPilots clean = sb::receive_pilots(link, 60, 1);
  const sb::ReceivedPilots noise = sb::receive_pilots(link, -60, 4);
  std::vector<double> delay(1);
  std::vector<sb::Complex> gain(1);
  sb::Synchronizer used(clean.pilots, receiver_for(link));
  used(clean.samples, delay, gain);
  sb::Synchronizer copy = used;
  const long after_copying = allocations;
  for (std::size_t first = 0; first < noise.samples.size(); first += clean.samples.size())
    copy({&noise.samples[first], clean.samples.size()}, delay, gain);
  const long at_end = allocations;
  CHECK(at_end == after_copying);
}
