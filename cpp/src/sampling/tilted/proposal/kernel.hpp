// The kernel that draws a batch of synchronization groups from a Mixture, and weights them. This
// header holds plain data only.
#pragma once

#include "model/channel/packets.hpp"
#include "sampling/tilted/proposal/mixture.hpp"

namespace syncbound::detail {

// The random choices that a randomly shifted lattice spreads evenly over a batch.
enum LatticeDimension : std::uint8_t {
  lattice_gain_size,
  lattice_noise_size,
  lattice_noise_phase,
  lattice_component,
  lattice_distribution,
  lattice_delay_fraction,
  lattice_gain_phase,
  lattice_dimensions
};

// The rows of a group's record, from which the adaptation learns. The first `component_count` rows
// hold each component's responsibility, which is its share of the mixture's density at the group.
enum RecordRow : std::uint8_t {
  record_delay_bin = component_count,  // the histogram bin of the fractional delay
  record_cfo_bin,
  record_direction,  // a TiltDirection, or -1 if no timing level drew the group
  record_target,     // the DataTarget that the group's data resemble most
  record_cumulant,   // This is only set for a block in a pool.
  record_count
};

// What one call of the kernel draws, and where it writes the results.
struct GroupDraw {
  int interval;  // the sample interval of the true delay, which the batch shares
  float span;    // the fraction of that interval that the delay can reach
  const std::uint32_t* lattice_shifts;  // [lattice_dimensions]: uniform random words
  int lattice_row;                      // which of the batches that share those shifts this is
  Packets<float> packets;  // the built-in synchronizer's results, unless samples are drawn
  float* log_weight;       // [batch_size]
  float* features;         // [block][feature_count][batch_size], or null
  float* records;          // [record_count][batch_size], or null
  WindowOutput windows;    // This is only used if samples are drawn.
};

struct GroupKernels {
  std::size_t (*scratch_bytes)(const GroupModel&, const Mixture&);
  void (*draw_groups)(const GroupModel&, const Mixture&, RandomLanes&, void* scratch,
                      const GroupDraw&);

  static const GroupKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
