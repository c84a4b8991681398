// The simulator's stage between the synchronizer and the decoder, on a time-varying link. It
// estimates the gain of every data symbol, and reduces each block to what its bound needs: the
// nodes of a generating function, or the drawn symbols and their samples.
#pragma once

#include <optional>

#include "model/channel/gain_nodes.hpp"
#include "model/data_samples.hpp"
#include "model/kernel.hpp"
#include "receiver/tracker.hpp"
#include "sampling/measurement/operating_point.hpp"
#include "sampling/simulator/packet.hpp"

namespace syncbound::detail {

// One packet after the synchronizer. Arrays are [block][antenna] unless they say otherwise.
struct SynchronizedPacket {
  const Packet& normals;
  const ComplexRows& gains;
  const Complex* pilot_samples;   // [block][antenna][pilot]; only a tracker reads them
  const Complex* gain_estimates;  // at symbol 0; only a receiver without a tracker reads them
  const FrequencyAndDrift* oscillators;  // [block]
  // [block]: the wide CFOs, which the oscillators and the gains leave out
  const double* wide_offsets;
  double noise_scale;  // the decoder's tempering, as a ratio of amplitudes
};

// This class has working memory, so each thread needs its own object.
class DataPath {
 public:
  DataPath(const Link& link, const OperatingPoint& point, Workers& workers);

  // Fills in each block's `symbols`, and points the block at them.
  void run(const SynchronizedPacket& packet, Block* blocks, BlockSymbols* symbols);

 private:
  void limit_tracked_offsets(double truth, const Block& block);
  void receive_data(const SynchronizedPacket& packet, int first_block, const Block* blocks);
  void rotate_estimates(const Complex* estimates, const Block& block);
  void keep_nodes(const Combining& combining, NoiseLevel noise, Block& block,
                  BlockSymbols& symbols);
  void keep_samples(const Combining& combining, int group_block, Block& block,
                    BlockSymbols& symbols);

  int blocks_;
  int group_blocks_;  // The blocks that are tracked together are handled together.
  int antennas_;
  int block_length_;
  bool has_perfect_csi_;
  double wide_range_;  // the largest CFO if that is wide, and otherwise 0
  double root_snr_;
  double data_amplitude_;
  Interference interference_;
  std::vector<int> pilot_indices_;
  std::vector<int> data_indices_;
  std::optional<Tracker> tracker_;
  // One of these two exists.
  std::optional<DataSamples> data_;
  std::optional<GainRule> rule_;

  // These hold one group.
  ComplexRows sent_;       // [block]
  ComplexRows received_;   // [block][antenna]
  ComplexRows estimates_;  // [block][antenna]

  // These hold one block.
  std::vector<Complex> rotations_;
  std::vector<float> combined_estimates_;
  ComplexRows combined_gains_;
  std::vector<float> combined_noises_;
};

}  // namespace syncbound::detail
