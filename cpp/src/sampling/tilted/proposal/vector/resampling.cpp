// Sampling-importance resampling (Rubin, 1988) of packets from a pool of independent blocks, under
// a mixture of tilts.
//
// A tilt picks a slot's candidate in proportion to weight * exp(power * cumulant). Given the pool
// this is importance sampling on a finite set, so the tilts may depend on the pool in any way.
#include "sampling/tilted/proposal/kernel.hpp"
#include "simd/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

// A block that is this many nats more harmful than the failures are rare decides its packet alone.
constexpr float decisive_margin = 3;
constexpr double largest_cap = 1e4;  // nats; single precision still resolves weights beside it
// The part of a packet's blocks that can be forced to be harmful: both kinds stay possible.
constexpr double least_forced = 1e-6;
constexpr double most_forced = 0.7;
constexpr float golden_ratio = 0.618034F;

// A number for each tilt.
constexpr int tilt_vectors = pool_tilt_count / lanes<Floats>;
using ByTilt = Floats[tilt_vectors];

// A tilt, less its normalisation in a slot, is min(power * cumulant, cap) - offset, and for the
// tilt that makes the detector miss, -miss_power * metric.
struct Tilt {
  Floats power[2];  // for a helpful block, then a harmful one
  Floats offset[2];
  Floats cap;
  Floats miss_power;

  [[nodiscard]] SYNCBOUND_INLINE Floats of(float cumulant) const {
    const int kind = cumulant > 0 ? 1 : 0;
    return min(power[kind] * cumulant, cap) - offset[kind];
  }
};

class Assembler {
 public:
  Assembler(const Pool& pool, int batches, Arena& arena)
      : pool_(pool),
        packets_(batches * batch_size),
        order_(arena.take<int>(pool.slots, pool.candidates)),
        log_ratios_(arena.take<ByTilt>(pool.candidates)),
        cumulative_(arena.take<ByTilt>(pool.candidates)),
        sums_(arena.take<ByTilt>(packets_)),
        own_tilts_(arena.take<int>(packets_)) {}

  void run(const PoolTilts& tilts, RandomLanes& random, const Assembly& assembly) {
    set_tilts(tilts);
    choose_tilts(tilts, assembly.phase);
    for (int slot = 0; slot < pool_.slots; ++slot) {
      tabulate(slot);
      for (int batch = 0; batch < assembly.batches; ++batch) {
        pick(batch, random, assembly.picks + (batch * pool_.slots + slot) * batch_size);
      }
    }
    for (int batch = 0; batch < assembly.batches; ++batch) {
      weigh(batch, assembly.log_weight + batch * batch_size,
            assembly.responsibilities + batch * pool_tilt_count * batch_size);
    }
  }

 private:
  // The log of the mean tilted weight in the pool, from the candidates in a part of order_.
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

  void set_tilts(const PoolTilts& tilts) {
    const int count = pool_.slots * pool_.candidates;
    int helpful_count = 0;
    for (int i = 0, last = count - 1; i < count; ++i) {
      order_[helpful_count] = order_[last] = i;
      const int harmful = pool_.cumulant[i] > 0 ? 1 : 0;
      helpful_count += 1 - harmful;
      last -= harmful;
    }
    const auto slots = static_cast<float>(pool_.slots);
    for (int v = 0; v < tilt_vectors; ++v) {
      const auto power = load<Floats>(tilts.power + v * lanes<Floats>);
      const auto harmful_power = load<Floats>(tilts.harmful_power + v * lanes<Floats>);
      const auto forced = load<Floats>(tilts.harmful + v * lanes<Floats>);
      // The cap is the cumulant with which one block outweighs all the others. More cannot matter,
      // and without it one strong slipped block would take the whole pool.
      const Floats helpful = log_mass(0, helpful_count, power, Floats{});
      const Floats cap =
          harmful_power > power
              ? all<Floats>(tilts.rarity + decisive_margin)
              : clamp(-(slots - 1) * helpful - power * tilts.threshold, 1, largest_cap);
      const Floats harmful = log_mass(helpful_count, count, harmful_power, cap);
      const Floats share = clamp(forced / slots, least_forced, most_forced);
      const Ints both = (forced >= 0) & (helpful > log_zero / 4) & (harmful > log_zero / 4);
      const Floats boost = both ? helpful - harmful + log(share / (1 - share)) : Floats{};
      const Floats top = max(helpful, harmful + boost);
      tilts_[v] = {{power, harmful_power},
                   {top, top - boost},
                   cap,
                   load<Floats>(tilts.miss_power + v * lanes<Floats>)};
      log_priors_[v] = log(load<Floats>(tilts.weight + v * lanes<Floats>));
    }
  }

  // Steps of the golden ratio spread any number of packets evenly.
  void choose_tilts(const PoolTilts& tilts, float phase) {
    for (int first = 0; first < packets_; first += lanes<Floats>) {
      Floats uniform = phase + golden_ratio * (lane_numbers<Floats>() + static_cast<float>(first));
      uniform -= to_floats(to_ints(uniform));
      Ints tilt{};
      for (int k = 0; k + 1 < pool_tilt_count; ++k) {
        uniform -= tilts.weight[k];
        tilt -= uniform >= 0;
      }
      store(own_tilts_ + first, tilt);
    }
    for (int packet = 0; packet < packets_; ++packet) {
      for (Floats& sum : sums_[packet]) sum = Floats{};
    }
  }

  // Each tilt's probability of a candidate: summed up, and as a log over the candidate's weight.
  void tabulate(int slot) {
    const int count = pool_.candidates;
    const float* cumulant = pool_.cumulant + slot * count;
    const float* log_weight = pool_.log_weight + slot * count;
    for (int v = 0; v < tilt_vectors; ++v) {
      Floats largest = all<Floats>(log_zero);
      for (int i = 0; i < count; ++i) {
        Floats tilt = tilts_[v].of(cumulant[i]);
        if (pool_.metric != nullptr) tilt -= tilts_[v].miss_power * pool_.metric[slot * count + i];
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

  // The packets' binary searches advance together, so that their loads overlap.
  void pick(int batch, RandomLanes& random, int* picks) {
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
        at[k] = own_tilts_[packet + k];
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

  void weigh(int batch, float* log_weight, float* shares) const {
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

  Tilt tilts_[tilt_vectors];
  ByTilt log_priors_;  // each tilt's weight, over the slots' normalisations so far
  const Pool& pool_;
  int packets_;
  int* order_;          // the helpful candidates, then the harmful ones
  ByTilt* log_ratios_;  // [candidate] of the current slot
  ByTilt* cumulative_;  // the same
  ByTilt* sums_;        // [packet]: of its picks' log ratios
  int* own_tilts_;      // [packet]
};

}  // namespace

std::size_t pool_scratch(const Pool& pool, int batches) {
  Arena arena(nullptr);
  const Assembler assembler(pool, batches, arena);
  return arena.used();
}

void assemble(const PoolTilts& tilts, const Pool& pool, RandomLanes& random, void* scratch,
              const Assembly& assembly) {
  [[maybe_unused]] const FlushSubnormals flush;
  Arena arena(scratch);
  Assembler(pool, assembly.batches, arena).run(tilts, random, assembly);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const PoolKernels PoolKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::pool_scratch,
                                                SYNCBOUND_ISA::assemble};
}  // namespace syncbound::detail
