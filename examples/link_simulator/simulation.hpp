// Sends packets through a transceiver on several threads, and counts the errors.
#pragma once

#include <cstdint>
#include <functional>
#include <syncbound/syncbound.hpp>

#include "packet_random.hpp"

// A transmitter, a channel and a receiver. A call sends one packet, and returns whether the packet
// was decoded wrongly. Each thread has a copy, with its own buffers.
using Transceiver = std::function<bool(PacketRandom&)>;

struct SimulationOptions {
  std::int64_t errors = 200;           // The run stops once it has seen this many errors.
  std::int64_t max_packets = 200'000;  // It also stops after this many packets.
  int threads = 1;                     // The result does not depend on the number of threads.
  std::uint32_t seed = 0;
};

struct ErrorCount {
  std::int64_t packets = 0;
  std::int64_t errors = 0;

  [[nodiscard]] double rate() const;
  [[nodiscard]] syncbound::Interval interval() const;  // This is the 95% Wilson interval.
};

// The packets' random numbers depend on the seed and on `snr_db`, and not on the receiver.
ErrorCount simulate(const Transceiver& transceiver, double snr_db,
                    const SimulationOptions& options);
