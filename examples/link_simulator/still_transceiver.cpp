#include "still_transceiver.hpp"

#include <cmath>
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

class StillTransceiver {
 public:
  StillTransceiver(const syncbound::Link& link, double snr_db,
                   syncbound::SynchronizerFunction custom)
      : link_(link),
        amplitude_(std::pow(10.0, snr_db / 20)),
        pilots_(sent_pilots(link, amplitude_)),
        code_(link.bits, link.blocks * link.data_symbols()),
        synchronizer_(pilots_, {link.blocks, link.upsampling, link.max_delay}),
        custom_synchronizer_(std::move(custom)),
        blocks_(link.blocks),
        delay_estimate_(link.blocks),
        gain_estimate_(link.blocks) {}

  bool operator()(PacketRandom& random) {
    const itpp::bvec message = random.message(link_.bits);
    transmit(code_.encode(message), random);
    synchronize(random);
    return code_.decode(demodulate(random)) != message;
  }

 private:
  void transmit(const std::vector<double>& data, PacketRandom& random) {
    const double delay = random.uniform(link_.max_delay);
    auto next = data.begin();
    for (Waveform& block : blocks_) {
      block.symbols = pilots_;
      for (int k = 0; k < link_.data_symbols(); ++k) {
        block.symbols.emplace_back(amplitude_ * *next++);
      }
      block.gain = random.gaussian();
      block.delay = delay;
    }
  }

  void synchronize(PacketRandom& random) {
    const double period = 1.0 / link_.upsampling;
    samples_.clear();
    for (const Waveform& block : blocks_) {
      for (int i = 0; i < synchronizer_.window(); ++i) {
        samples_.push_back(block.filter(i * period, period) + random.gaussian());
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
  std::vector<double> demodulate(PacketRandom& random) {
    std::vector<double> soft;
    for (int block = 0; block < link_.blocks; ++block) {
      const double start = delay_estimate_[block] + static_cast<double>(pilots_.size());
      for (int k = 0; k < link_.data_symbols(); ++k) {
        const Complex output = blocks_[block].filter(start + k, 1) + random.gaussian();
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
};

}  // namespace

syncbound::Link still_link() {
  syncbound::Link link;
  link.blocklength = 288;
  link.blocks = 4;
  link.pilots = syncbound::default_pilots(15);
  link.bits = 30;
  return link;
}

Transceiver still_transceiver(const syncbound::Link& link, double snr_db,
                              syncbound::SynchronizerFunction synchronizer) {
  return StillTransceiver(link, snr_db, std::move(synchronizer));
}
