// Sends random data symbols through one block's channel, exactly as the model describes it: with
// all the ISI taps and the rotation by the residual CFO. Where decoding errors are rare, the
// symbols and the noise are tilted towards errors, and an importance weight undoes the tilt.
#pragma once

#include <vector>

#include "bound/mgf/packet_cgf.hpp"
#include "bound/monte_carlo/kernel.hpp"
#include "bound/monte_carlo/packet_format.hpp"
#include "model/channel/batch.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

// It has working memory, so each thread needs its own copy.
class Transmitter {
 public:
  explicit Transmitter(Workers& workers) : workers_(&workers) {}

  // Writes the block's samples for batch_size transmissions, and adds to their log weights. `cgf`
  // gives the tilted probabilities of the constellation's points. A guide with zeta = 0 turns the
  // importance sampling off.
  void send(const PacketFormat& format, const Block& block, PacketCgf& cgf,
            const SaddleGuide& guide, RandomLanes& random, SampleLanes* samples,
            Lanes<double>& log_weights);

 private:
  // Where the sent symbols and the interfering symbols start in symbols_.
  struct Offsets {
    int sent;
    int interferers;
  };
  // The tilt of the noise, and the radius of the lattice on which it is drawn.
  struct NoiseTilt {
    double zeta;
    double radius;
  };

  Offsets lay_out_taps(const BlockChannel& channel, const Block& block);
  SymbolDistribution tilted_symbols(const PacketFormat& format, const BlockPart& part,
                                    PacketCgf& cgf, const SaddleGuide& guide);
  [[nodiscard]] NoiseTilt noise_tilt(const PacketFormat& format, const Block& block,
                                     const SaddleGuide& guide) const;
  void rotate_gains(const BlockChannel& channel, const BlockPart& part);

  Workers* workers_;
  std::vector<ComplexLanes> symbols_;
  std::vector<float> probabilities_;
  std::vector<Pair<float>> isi_taps_;
  std::vector<Complex> rotations_;
  std::vector<Pair<float>> gains_;
  std::vector<Pair<float>> noise_nodes_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
