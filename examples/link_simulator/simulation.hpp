// Counts the packet errors of a coded BPSK link over Rayleigh block fading. The receiver has one
// antenna, and all the blocks of a packet have the same delay.
#pragma once

#include <cstdint>
#include <syncbound/syncbound.hpp>

struct SimulationOptions {
  std::int64_t errors = 200;           // The run stops once it has seen this many errors.
  std::int64_t max_packets = 200'000;  // It also stops after this many packets.
  int threads = 1;                     // The result does not depend on the number of threads.
  std::uint32_t seed = 0;
  syncbound::SynchronizerFunction synchronizer;  // If this is empty, syncbound's own is used.
};

struct ErrorCount {
  std::int64_t packets = 0;
  std::int64_t errors = 0;

  [[nodiscard]] double rate() const;
  [[nodiscard]] syncbound::Interval interval() const;  // This is the 95% Wilson interval.
};

ErrorCount simulate(const syncbound::Link& link, double snr_db, const SimulationOptions& options);
