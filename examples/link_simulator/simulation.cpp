#include "simulation.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <future>
#include <random>
#include <utility>
#include <vector>

#include "code.hpp"
#include "waveform.hpp"

namespace {

using syncbound::Complex;

std::vector<Complex> sent_pilots(const syncbound::Link& link, double amplitude) {
  std::vector<Complex> pilots = syncbound::pilot_sequence(link);
  for (Complex& pilot : pilots) pilot *= amplitude;
  return pilots;
}

// The transmitter, the channel and the receiver. Each thread has a copy, with its own buffers.
class Transceiver {
 public:
  // NOLINTNEXTLINE(bugprone-random-generator-seed): each packet seeds the generator.
  Transceiver(const syncbound::Link& link, double snr_db, syncbound::SynchronizerFunction custom)
      : link_(link),
        amplitude_(std::pow(10.0, snr_db / 20)),
        pilots_(sent_pilots(link, amplitude_)),
        code_(link.bits, link.blocks * link.data_symbols()),
        synchronizer_(pilots_, {link.blocks, link.upsampling, link.max_delay}),
        custom_synchronizer_(std::move(custom)),
        blocks_(link.blocks),
        delay_estimate_(link.blocks),
        gain_estimate_(link.blocks) {}

  // Sends one packet and returns whether it was decoded wrongly. Its random draws depend only on
  // `key`, so that the result does not depend on which thread sends it.
  bool fails(std::uint64_t key) {
    random_.seed(key);
    normal_.reset();
    itpp::bvec message(link_.bits);
    for (int i = 0; i < link_.bits; ++i) message[i] = static_cast<int>(random_() % 2);
    transmit(code_.encode(message));
    synchronize();
    return code_.decode(demodulate()) != message;
  }

 private:
  // Draws a CN(0, 1) variable.
  Complex gaussian() { return {normal_(random_), normal_(random_)}; }

  void transmit(const std::vector<double>& data) {
    const double delay = std::uniform_real_distribution<double>(0, link_.max_delay)(random_);
    auto next = data.begin();
    for (Waveform& block : blocks_) {
      block.symbols = pilots_;
      for (int k = 0; k < link_.data_symbols(); ++k) {
        block.symbols.emplace_back(amplitude_ * *next++);
      }
      block.gain = gaussian();
      block.delay = delay;
    }
  }

  void synchronize() {
    const double period = 1.0 / link_.upsampling;
    samples_.clear();
    for (const Waveform& block : blocks_) {
      for (int i = 0; i < synchronizer_.window(); ++i) {
        samples_.push_back(block.filter(i * period, period) + gaussian());
      }
    }
    if (custom_synchronizer_) {
      const syncbound::Synchronization found = custom_synchronizer_(samples_, pilots_);
      delay_estimate_ = found.delay;
      gain_estimate_ = found.gain;
    } else {
      synchronizer_(samples_, delay_estimate_, gain_estimate_);
    }
  }

  // Samples the matched filter at the estimated delay, and weights the output as if the channel
  // estimate were exact. This is mismatched decoding, as in the bound.
  std::vector<double> demodulate() {
    std::vector<double> soft;
    for (int block = 0; block < link_.blocks; ++block) {
      const double start = delay_estimate_[block] + static_cast<double>(pilots_.size());
      for (int k = 0; k < link_.data_symbols(); ++k) {
        const Complex output = blocks_[block].filter(start + k, 1) + gaussian();
        soft.push_back((std::conj(gain_estimate_[block]) * output).real());
      }
    }
    return soft;
  }

  syncbound::Link link_;
  double amplitude_;
  std::vector<Complex> pilots_;
  Code code_;
  syncbound::Synchronizer synchronizer_;
  syncbound::SynchronizerFunction custom_synchronizer_;
  std::vector<Waveform> blocks_;
  std::vector<Complex> samples_;
  std::vector<double> delay_estimate_;
  std::vector<Complex> gain_estimate_;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_{0, std::sqrt(0.5)};
};

}  // namespace

double ErrorCount::rate() const {
  return static_cast<double>(errors) / static_cast<double>(packets);
}

syncbound::Interval ErrorCount::interval() const {
  const double p = rate();
  const double spread = 1.96 * 1.96 / static_cast<double>(packets);
  const double upper = p + spread / 2 + std::sqrt(spread * (p * (1 - p) + spread / 4));
  return {p * p / upper, upper / (1 + spread)};  // With no errors, the lower end is exactly 0.
}

ErrorCount simulate(const syncbound::Link& link, double snr_db, const SimulationOptions& options) {
  constexpr std::int64_t batch = 1000;  // The error count is checked after this many packets.
  const std::uint64_t first_key = (std::uint64_t{options.seed} << 32) ^ std::hash<double>()(snr_db);
  std::vector<Transceiver> transceivers(options.threads,
                                        Transceiver(link, snr_db, options.synchronizer));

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
          if (transceivers[thread].fails(first_key + packet)) ++errors;
        }
        return errors;
      }));
    }
    for (std::future<int>& worker : workers) count.errors += worker.get();
    count.packets = end;
  }
  return count;
}
