// Sampling-importance resampling (Rubin, 1988) of packets from a pool of independent blocks, under
// a mixture of tilts.
//
// A tilt picks a slot's candidate in proportion to weight * exp(power * cumulant). Given the pool,
// this is importance sampling on a finite set, so the tilts may depend on the pool in any way.
// In most of this file, the lanes of a vector are the tilts.
#include "sampling/tilted/resampling/kernel.hpp"
#include "simd/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

// A block loses its packet on its own if its cumulant exceeds PoolTilts::rarity by this many nats.
constexpr float decisive_margin = 3;
// Single precision still resolves the log weights when they are added to this many nats.
constexpr double max_cap = 1e4;
// These limits on the share of a packet's blocks that are forced to be harmful keep both kinds of
// block possible.
constexpr double min_forced_share = 1e-6;
constexpr double max_forced_share = 0.7;
constexpr float golden_ratio = 0.618034F;

constexpr int tilt_vectors = pool_tilt_count / lanes<Floats>;
using PerTilt = Floats[tilt_vectors];  // one number for each tilt

// Before it is normalised in a slot, the log of a tilt is
// min(power * cumulant, cap) - offset - metric_rate * metric.
struct BlockTilt {
  Floats power[2];  // for a helpful block, and for a harmful block
  Floats offset[2];
  Floats cap;
  Floats metric_rate;

  // This leaves out the metric's term.
  [[nodiscard]] SYNCBOUND_INLINE Floats log_factor(float cumulant) const {
    const int kind = cumulant > 0 ? 1 : 0;
    return min(power[kind] * cumulant, cap) - offset[kind];
  }
};

class Resampler {
 public:
  Resampler(const Pool& pool, int batches, Arena& arena)
      : pool_(pool),
        packets_(batches * batch_size),
        order_(arena.take<int>(pool.slots, pool.candidates)),
        log_ratios_(arena.take<PerTilt>(pool.candidates)),
        cumulative_(arena.take<PerTilt>(pool.candidates)),
        sums_(arena.take<PerTilt>(packets_)),
        packet_tilts_(arena.take<int>(packets_)) {}

  void run(const PoolTilts& tilts, RandomLanes& random, const ResampledPackets& output) {
    set_tilts(tilts);
    choose_tilts(tilts, output.phase);
    for (int slot = 0; slot < pool_.slots; ++slot) {
      tabulate_slot(slot);
      for (int batch = 0; batch < output.batches; ++batch) {
        pick_candidates(batch, random, output.picks + (batch * pool_.slots + slot) * batch_size);
      }
    }
    for (int batch = 0; batch < output.batches; ++batch) {
      write_weights(batch, output.log_weight + batch * batch_size,
                    output.responsibilities + batch * pool_tilt_count * batch_size);
    }
  }

 private:
  // Returns the log of what the candidates order_[begin] to order_[end - 1] contribute to the
  // pool's mean tilted weight.
  [[nodiscard]] Floats log_mass(int begin, int end, Floats power, Floats cap) const {
    const auto exponent = [&](int k) {
      return pool_.log_weight[order_[k]] + min(power * pool_.cumulant[order_[k]], cap);
    };
    Floats largest = all<Floats>(log_zero / 2);
    for (int k = begin; k < end; ++k) largest = max(largest, exponent(k));
    Floats sum{};
    for (int k = begin; k < end; ++k) sum += decay(exponent(k) - largest);
    return largest + log(sum) - __builtin_logf(static_cast<float>(pool_.slots * pool_.candidates));
  }

  // Fills order_ without branches, and returns the number of helpful candidates.
  int partition_candidates() {
    const int count = pool_.slots * pool_.candidates;
    int helpful_count = 0;
    for (int i = 0, last = count - 1; i < count; ++i) {
      order_[helpful_count] = order_[last] = i;
      const int harmful = pool_.cumulant[i] > 0 ? 1 : 0;
      helpful_count += 1 - harmful;
      last -= harmful;
    }
    return helpful_count;
  }

  // Fits each tilt's cap and offsets to this pool.
  void set_tilts(const PoolTilts& tilts) {
    const int count = pool_.slots * pool_.candidates;
    const int helpful_count = partition_candidates();
    const auto slots = static_cast<float>(pool_.slots);
    for (int v = 0; v < tilt_vectors; ++v) {
      const auto power = load<Floats>(tilts.power + v * lanes<Floats>);
      const auto harmful_power = load<Floats>(tilts.harmful_power + v * lanes<Floats>);
      const auto forced = load<Floats>(tilts.forced_harmful + v * lanes<Floats>);
      // The cap is the cumulant with which one block outweighs all the others. A larger cumulant
      // cannot matter, and without the cap one strong slipped block would dominate the pool.
      const Floats helpful = log_mass(0, helpful_count, power, Floats{});
      const Floats cap = harmful_power > power
                             ? all<Floats>(tilts.rarity + decisive_margin)
                             : clamp(-(slots - 1) * helpful - power * tilts.threshold, 1, max_cap);
      const Floats harmful = log_mass(helpful_count, count, harmful_power, cap);
      // The boost gives the harmful blocks their forced share, if the pool has both kinds.
      const Floats share = clamp(forced / slots, min_forced_share, max_forced_share);
      const Ints both = (forced >= 0) & (helpful > log_zero / 4) & (harmful > log_zero / 4);
      const Floats boost = both ? helpful - harmful + log(share / (1 - share)) : Floats{};
      const Floats top = max(helpful, harmful + boost);
      tilts_[v] = {{power, harmful_power},
                   {top, top - boost},
                   cap,
                   load<Floats>(tilts.metric_rate + v * lanes<Floats>)};
      log_priors_[v] = log(load<Floats>(tilts.weight + v * lanes<Floats>));
    }
  }

  // Gives each packet a tilt. Steps of the golden ratio spread any number of packets evenly.
  void choose_tilts(const PoolTilts& tilts, float phase) {
    for (int first = 0; first < packets_; first += lanes<Floats>) {
      Floats uniform = phase + golden_ratio * (lane_numbers<Floats>() + static_cast<float>(first));
      uniform -= to_floats(to_ints(uniform));
      Ints tilt{};
      for (int k = 0; k + 1 < pool_tilt_count; ++k) {
        uniform -= tilts.weight[k];
        tilt -= uniform >= 0;
      }
      store(packet_tilts_ + first, tilt);
    }
    for (int packet = 0; packet < packets_; ++packet) {
      for (Floats& sum : sums_[packet]) sum = Floats{};
    }
  }

  // Finds the probability of each candidate in a slot under each tilt. It is stored as a cumulative
  // sum, and as the log of its ratio to the candidate's weight.
  void tabulate_slot(int slot) {
    const int count = pool_.candidates;
    const float* cumulant = pool_.cumulant + slot * count;
    const float* log_weight = pool_.log_weight + slot * count;
    for (int v = 0; v < tilt_vectors; ++v) {
      Floats largest = all<Floats>(log_zero);
      for (int i = 0; i < count; ++i) {
        Floats tilt = tilts_[v].log_factor(cumulant[i]);
        if (pool_.metric != nullptr) tilt -= tilts_[v].metric_rate * pool_.metric[slot * count + i];
        log_ratios_[i][v] = tilt;
        largest = max(largest, tilt + log_weight[i]);
      }
      Floats sum{};
      for (int i = 0; i < count; ++i) {
        const Floats tilt = log_ratios_[i][v] -= largest;
        cumulative_[i][v] = sum += exp(tilt + log_weight[i]);
      }
      log_priors_[v] -= log(sum / static_cast<float>(count));
    }
  }

  // Picks a candidate of the current slot for each packet of a batch. Several packets' binary
  // searches advance together, so that their loads overlap.
  void pick_candidates(int batch, RandomLanes& random, int* picks) {
    float targets[batch_size];
    for (int first = 0; first < batch_size; first += lanes<Floats>) {
      Generator generator(random, first);
      store(targets + first, generator.uniform());
      generator.save(random, first);
    }
    const auto* cumulative = reinterpret_cast<const float*>(cumulative_);
    const int count = pool_.candidates;
    constexpr int together = 8;
    for (int first = 0; first < batch_size; first += together) {
      const int packet = batch * batch_size + first;
      int at[together];
      float target[together];
#pragma GCC unroll 8
      for (int k = 0; k < together; ++k) {
        at[k] = packet_tilts_[packet + k];
        target[k] = targets[first + k] * cumulative[at[k] + (count - 1) * pool_tilt_count];
      }
      for (int step = count / 2 * pool_tilt_count; step >= pool_tilt_count; step /= 2) {
        const float* ahead = cumulative + step - pool_tilt_count;
#pragma GCC unroll 8
        for (int k = 0; k < together; ++k)
          at[k] += step & -static_cast<int>(ahead[at[k]] < target[k]);
      }
#pragma GCC unroll 8
      for (int k = 0; k < together; ++k) {
        const int index = picks[first + k] = at[k] / pool_tilt_count;
        for (int v = 0; v < tilt_vectors; ++v) sums_[packet + k][v] += log_ratios_[index][v];
      }
    }
  }

  // Applies the balance heuristic. `shares` first serves to transpose from tilts to packets.
  void write_weights(int batch, float* log_weight, float* shares) const {
    for (int lane = 0; lane < batch_size; ++lane) {
      for (int v = 0; v < tilt_vectors; ++v) {
        const Floats sum = sums_[batch * batch_size + lane][v] + log_priors_[v];
        for (int k = 0; k < lanes<Floats>; ++k)
          shares[(v * lanes<Floats> + k) * batch_size + lane] = sum[k];
      }
    }
    for (int first = 0; first < batch_size; first += lanes<Floats>) {
      Floats logs[pool_tilt_count];
      for (int k = 0; k < pool_tilt_count; ++k)
        logs[k] = load<Floats>(shares + k * batch_size + first);
      const Floats log_mixture = log_sum(logs, pool_tilt_count);
      store(log_weight + first, -log_mixture);
      for (int k = 0; k < pool_tilt_count; ++k) {
        store(shares + k * batch_size + first, decay(logs[k] - log_mixture));
      }
    }
  }

  BlockTilt tilts_[tilt_vectors];
  PerTilt log_priors_;  // each tilt's weight, divided by its normalisers in the slots so far
  const Pool& pool_;
  int packets_;
  int* order_;           // the indices of the helpful candidates, then of the harmful candidates
  PerTilt* log_ratios_;  // [candidate], in the current slot
  PerTilt* cumulative_;  // [candidate], in the current slot
  PerTilt* sums_;        // [packet]: the sum of the log ratios of its picks
  int* packet_tilts_;    // [packet]
};

}  // namespace

std::size_t pool_scratch_bytes(const Pool& pool, int batches) {
  Arena arena(nullptr);
  const Resampler resampler(pool, batches, arena);
  return arena.used();
}

void resample_packets(const PoolTilts& tilts, const Pool& pool, RandomLanes& random, void* scratch,
                      const ResampledPackets& output) {
  [[maybe_unused]] const FlushSubnormals flush;
  Arena arena(scratch);
  Resampler(pool, output.batches, arena).run(tilts, random, output);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const PoolKernels PoolKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::pool_scratch_bytes,
                                                SYNCBOUND_ISA::resample_packets};
}  // namespace syncbound::detail
