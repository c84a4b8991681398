#include "simulation.hpp"

#include <algorithm>
#include <cmath>
#include <future>
#include <vector>

double ErrorCount::rate() const {
  return static_cast<double>(errors) / static_cast<double>(packets);
}

syncbound::Interval ErrorCount::interval() const {
  const double p = rate();
  const double spread = 1.96 * 1.96 / static_cast<double>(packets);
  const double upper = p + spread / 2 + std::sqrt(spread * (p * (1 - p) + spread / 4));
  return {p * p / upper, upper / (1 + spread)};  // With no errors, the lower end is exactly 0.
}

ErrorCount simulate(const Transceiver& transceiver, double snr_db,
                    const SimulationOptions& options) {
  constexpr std::int64_t batch = 1000;  // The error count is checked after this many packets.
  const std::uint64_t first_key = (std::uint64_t{options.seed} << 32) ^ std::hash<double>()(snr_db);
  std::vector<Transceiver> transceivers(options.threads, transceiver);

  ErrorCount count;
  while (count.errors < options.errors && count.packets < options.max_packets) {
    const std::int64_t end = std::min(count.packets + batch, options.max_packets);
    std::vector<std::future<int>> workers;
    workers.reserve(options.threads);
    for (int thread = 0; thread < options.threads; ++thread) {
      workers.push_back(std::async(std::launch::async, [&, thread] {
        int errors = 0;
        for (std::int64_t packet = count.packets + thread; packet < end;
             packet += options.threads) {
          PacketRandom random(first_key + packet);
          if (transceivers[thread](random)) ++errors;
        }
        return errors;
      }));
    }
    for (std::future<int>& worker : workers) count.errors += worker.get();
    count.packets = end;
  }
  return count;
}
