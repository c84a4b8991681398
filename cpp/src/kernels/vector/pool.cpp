// Builds packets from a pool of independent blocks, under a mixture of tilts.
//
// A tilt picks a slot's candidate in proportion to weight * exp(power * harm). Given the pool this
// is importance sampling on a finite set, so the tilts may depend on the pool in any way.
#include "kernels/vector/entries.hpp"
#include "kernels/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

// Here the lanes are tilts.
void tilt_lanes(const PoolTilts& tilts, const Pool& pool, int first) {
  const auto power = load<Floats>(tilts.power + first);
  const auto harmful_power = load<Floats>(tilts.harmful_power + first);
  const auto forced = load<Floats>(tilts.harmful + first);
  const int count = pool.slots * pool.candidates;
  const auto slots = static_cast<float>(pool.slots);
  const auto tilt_of = [&](int i, Floats cap) {
    return min((pool.harm[i] > 0 ? harmful_power : power) * pool.harm[i], cap);
  };
  const auto log_mass = [&](bool harmful, Floats cap) {
    const auto exponent = [&](int i) {
      return (pool.harm[i] > 0) == harmful ? pool.log_weight[i] + tilt_of(i, cap)
                                           : all<Floats>(log_zero);
    };
    Floats largest = all<Floats>(log_zero / 2);
    for (int i = 0; i < count; ++i) largest = max(largest, exponent(i));
    Floats sum{};
    for (int i = 0; i < count; ++i) {
      if ((pool.harm[i] > 0) == harmful) sum += exp(exponent(i) - largest);
    }
    return largest + log(sum) - __builtin_logf(static_cast<float>(count));
  };

  // The cap is the harm with which one block outweighs all the others. More cannot matter, and
  // without it one strong slipped block would take the whole pool.
  const Floats helpful = log_mass(false, Floats{});
  const Floats cap = harmful_power > power
                         ? all<Floats>(tilts.rarity + 3)
                         : clamp(-(slots - 1) * helpful - power * tilts.threshold, 1, 1e4);
  const Floats harmful = log_mass(true, cap);
  const Floats share = clamp(forced / slots, 1e-6, 0.7);
  const Ints both = (forced >= 0) & (helpful > log_zero / 4) & (harmful > log_zero / 4);
  const Floats boost = both ? helpful - harmful + log(share / (1 - share)) : Floats{};
  const Floats top = max(helpful, harmful + boost);

  for (int slot = 0; slot < pool.slots; ++slot) {
    const int begin = slot * pool.candidates;
    const int end = begin + pool.candidates;
    Floats largest = all<Floats>(log_zero);
    for (int i = begin; i < end; ++i) {
      const Floats tilt = tilt_of(i, cap) - (pool.harm[i] > 0 ? top - boost : top);
      store(pool.log_ratio + i * pool_tilt_count + first, tilt);
      largest = max(largest, tilt + pool.log_weight[i]);
    }
    Floats sum{};
    for (int i = begin; i < end; ++i) {
      const auto tilt = load<Floats>(pool.log_ratio + i * pool_tilt_count + first);
      sum += exp(tilt + pool.log_weight[i] - largest);
      store(pool.cumulative + i * pool_tilt_count + first, sum);
    }
    const Floats log_mean = log(sum / static_cast<float>(pool.candidates));
    for (int i = begin; i < end; ++i) {
      float* at = pool.log_ratio + i * pool_tilt_count + first;
      store(at, (load<Floats>(at) - largest) - log_mean);
    }
  }
}

// Here the lanes are packets. The number of candidates is a power of two.
void pick_candidates(const PoolTilts& tilts, const Pool& pool, Generator& generator, int* picks) {
  Floats uniform = generator.uniform();
  Ints tilt{};
  for (int k = 0; k + 1 < pool_tilt_count; ++k) {
    uniform -= tilts.weight[k];
    tilt -= uniform >= 0;
  }
  for (int slot = 0; slot < pool.slots; ++slot) {
    const auto cumulative = [&](Ints index) {
      return gather(pool.cumulative, index * pool_tilt_count + tilt);
    };
    Ints index = Ints{} + slot * pool.candidates;
    const Floats target = generator.uniform() * cumulative(index + (pool.candidates - 1));
    for (int step = pool.candidates / 2; step > 0; step /= 2) {
      index += (cumulative(index + (step - 1)) < target) & step;
    }
    store(picks + slot * batch_size, index);
  }
}

}  // namespace

void tilt_pool(const PoolTilts& tilts, const Pool& pool) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (int first = 0; first < pool_tilt_count; first += lanes<Floats>)
    tilt_lanes(tilts, pool, first);
}

void assemble(const PoolTilts& tilts, const Pool& pool, RandomLanes& random, int* picks,
              float* log_weight, float* shares) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Generator generator(random, first);
    pick_candidates(tilts, pool, generator, picks + first);
    generator.save(random, first);
  }
  for (int first = 0; first < pool_tilt_count; first += lanes<Floats>) {
    const Floats prior = log(load<Floats>(tilts.weight + first));
    for (int packet = 0; packet < batch_size; ++packet) {
      Floats sum = prior;
      for (int slot = 0; slot < pool.slots; ++slot) {
        const int pick = picks[slot * batch_size + packet];
        sum += load<Floats>(pool.log_ratio + pick * pool_tilt_count + first);
      }
      for (int k = 0; k < lanes<Floats>; ++k) shares[(first + k) * batch_size + packet] = sum[k];
    }
  }
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Floats logs[pool_tilt_count];
    for (int k = 0; k < pool_tilt_count; ++k)
      logs[k] = load<Floats>(shares + k * batch_size + first);
    const Floats log_mixture = log_sum(logs, pool_tilt_count);
    store(log_weight + first, -log_mixture);
    for (int k = 0; k < pool_tilt_count; ++k) {
      store(shares + k * batch_size + first, exp(logs[k] - log_mixture));
    }
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
