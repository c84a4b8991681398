// The kernel that resamples packets from a pool of independent blocks. The pool has one slot for
// each block of a packet, and each slot holds weighted candidates for that block. This header holds
// plain data only. docs/sampler.md ("Pools") has the mathematics.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

constexpr int pool_tilt_count = 16;

// The mixture of tilts under which candidates are picked. A block's cumulant is the log of its
// moment generating function. The block is harmful if its cumulant is positive, because it is then
// worse than an erasure.
struct PoolTilts {
  float weight[pool_tilt_count];
  float power[pool_tilt_count];          // to which a block's moment generating function is raised
  float harmful_power[pool_tilt_count];  // This replaces `power` for a harmful block.
  // The expected number of harmful blocks that are forced into a packet, or -1 to force none.
  float forced_harmful[pool_tilt_count];
  // The factor exp(-metric_rate * the block's synchronization metric) causes missed detections.
  float metric_rate[pool_tilt_count];
  float threshold;  // the decoder's threshold in nats, multiplied by zeta
  float rarity;     // roughly -log of the error probability
};

// The arrays are [slot][candidate].
struct Pool {
  int slots;
  int candidates;  // in each slot, which must be a power of two
  const float* log_weight;
  const float* cumulant;
  const float* metric;  // null with no detector
};

// How many packets to resample, and where to write them.
struct ResampledPackets {
  int batches;
  float phase;  // a uniform number in [0, 1), from which the packets' tilts are spread evenly
  int* picks;   // [batch][slot][batch_size]: the candidate that each packet takes from each slot
  float* log_weight;  // [batch][batch_size]
  // [batch][pool_tilt_count][batch_size]: each tilt's share of the mixture's density at the packet
  float* responsibilities;
};

struct PoolKernels {
  std::size_t (*scratch_bytes)(const Pool&, int batches);
  void (*resample)(const PoolTilts&, const Pool&, RandomLanes&, void* scratch,
                   const ResampledPackets&);

  static const PoolKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
