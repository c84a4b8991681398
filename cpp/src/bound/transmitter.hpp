// The RCUs and RCU bounds of one channel draw, by drawing symbols and noise exactly as the model
// has them. Where failures are rare, both are tilted towards them by the saddlepoint.
#pragma once

#include <vector>

#include "bound/evaluation.hpp"
#include "bound/kernel.hpp"
#include "bound/packet_cgf.hpp"
#include "model/channel/batch.hpp"
#include "support/random.hpp"

namespace syncbound::detail {

// What the saddlepoint approximation says of a packet. It only guides the draws.
struct Guide {
  double s;
  double zeta;
  double log_error;
};

// Has working memory: one for each thread.
class Transmitter {
 public:
  explicit Transmitter(Workers& workers) : workers_(&workers) {}

  static std::size_t bytes(const Evaluation& bound);

  // The log of the mean over batch_size transmissions. `blocks` are those that are decoded, and
  // `cgf` has their stretches.
  double log_error(const Evaluation& bound, const std::vector<Block>& blocks, PacketCgf& cgf,
                   const Guide& guide, Random& random);

 private:
  struct Sums {
    Lanes<double> value{};
    Lanes<double> slope{};
    Lanes<double> curvature{};
    Lanes<double> mistakes{};
  };

  void send(const Evaluation& bound, const Block& block, PacketCgf& cgf, const Guide& guide,
            SampleLanes* samples);
  SymbolDistribution tilted_symbols(const Evaluation& bound, const Segment& segment, PacketCgf& cgf,
                                    const Guide& guide);
  Sums information(const Evaluation& bound, const Lanes<float>& s);
  Lanes<double> log_competitor_chances(const Evaluation& bound, double s);
  Lanes<double> log_drawn_chances(const Evaluation& bound, const Lanes<float>& s);

  Workers* workers_;
  RandomLanes random_{};
  Lanes<double> log_weights_{};
  std::vector<SampleLanes> samples_;  // [block][symbol]
  std::vector<float> estimates_;      // of those blocks
  std::vector<ComplexLanes> symbols_;
  std::vector<Pair<float>> taps_;
  std::vector<Complex> turns_;
  std::vector<Pair<float>> gains_;
  std::vector<Pair<float>> nodes_;
  std::vector<float> chances_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
