// Draws the data symbols and the noise of a block, and evaluates the decoder's metric on the
// samples. Each lane holds one transmission of the same packet over the same channel.
#include "bound/mgf/vector/competitors.hpp"
#include "bound/monte_carlo/kernel.hpp"
#include "simd/vector/generator.hpp"
#include "simd/vector/split_rows.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

// Sums move from single to double precision after this many symbols, so that rounding errors do not
// build up.
constexpr int symbols_per_flush = 64;

SYNCBOUND_INLINE Phasors load_lanes(const ComplexLanes& row, int first) {
  return {load<Floats>(row.re + first), load<Floats>(row.im + first)};
}

SYNCBOUND_INLINE void store_lanes(ComplexLanes& row, int first, Phasors value) {
  store(row.re + first, value.re);
  store(row.im + first, value.im);
}

// Calls `step(k, sums)` for each of `count` symbols, and adds the `Count` sums to `totals`, in the
// lanes from `first` on.
template <int Count, class Step>
void sum_over(int count, double* const (&totals)[Count], int first, Step step) {
  for (int done = 0; done < count; done += symbols_per_flush) {
    Floats sums[Count] = {};
    for (int k = done; k < min(done + symbols_per_flush, count); ++k) step(k, sums);
    for (int sum = 0; sum < Count; ++sum) {
      for (int lane = 0; lane < lanes<Floats>; ++lane) totals[sum][first + lane] += sums[sum][lane];
    }
  }
}

// Draws the noise for importance sampling, and returns it plus `mean`. The noise is a node of a
// randomly shifted lattice, chosen in proportion to the tilted density there. Its weight is then
// the trapezoid rule's sum divided by exp(zeta * loss). That weight is unbiased whatever the error
// of the rule, and adds almost no variance to that of the exact tilt.
template <class Signal>
Signal tilted_residual(const Transmission& run, Signal sent, Signal mean, Generator& generator,
                       Floats* scratch, Floats& log_weight) {
  const Competitors<Signal> competitors(run.set.competitors, sent, all<Floats>(run.estimate),
                                        all<Floats>(run.s));
  const auto offset = [&] { return lattice_step * (generator.uniform() - 0.5F); };
  Signal shift{};
  if constexpr (is_single<Signal>) {
    shift = offset();
  } else {
    shift = {offset(), offset()};
  }
  const auto node = [&](int k) { return shift + in_all_lanes<Signal>(run.noise_nodes.at[k]); };

  // The losses are relative to the central node's loss. Otherwise a large loss would swamp the log
  // of the noise's density in single precision.
  const int count = run.noise_nodes.count;
  const Floats central_loss = competitors.loss(mean + node(count / 2));
  Floats* exponents = scratch;
  Floats* sums = scratch + count;
  Floats largest = all<Floats>(log_zero);
  competitors.on_lattice(run.noise_nodes, mean + shift, all<Floats>(1), sums + count,
                         [&](int k, Floats loss) {
                           exponents[k] = run.zeta * (loss - central_loss) - norm(node(k));
                           largest = max(largest, exponents[k]);
                         });
  Floats total{};
  for (int k = 0; k < count; ++k) sums[k] = total += decay(exponents[k] - largest);
  const Floats level = generator.uniform() * total;
  Signal noise = node(0);
  Floats exponent = exponents[0];
  for (int k = 1; k < count; ++k) {
    const Ints beyond = sums[k - 1] < level;
    noise = select(beyond, node(k), noise);
    exponent = beyond ? exponents[k] : exponent;
  }
  // This is the lattice step times the factor 1 / sqrt(pi) of the noise's density on one axis.
  constexpr auto side = static_cast<float>(lattice_step * 1.41421356237309505 / root_two_pi);
  log_weight +=
      log(total * (is_single<Signal> ? side : side * side)) + (largest - exponent) - norm(noise);
  return mean + noise;
}

// For Gaussian symbols, the information density is quadratic in the noise, so the tilted noise is
// Gaussian too.
Phasors gaussian_residual(const Transmission& run, Phasors sent, Phasors mean, Generator& generator,
                          Floats& log_weight) {
  const float c = run.s / (1 + run.s * run.estimate * run.estimate);
  const float bend = run.zeta * c * run.s * run.estimate * run.estimate;
  const float variance = 1 / (1 - bend);
  const Phasors drawn = generator.complex_normal();
  const Phasors noise = variance * (bend * mean - (run.zeta * c * run.estimate) * sent) +
                        __builtin_sqrtf(variance) * drawn;
  log_weight += norm(drawn) - norm(noise) + __builtin_logf(variance);
  return mean + noise;
}

Phasors draw_residual(const Transmission& run, Phasors sent, Phasors mean, Generator& generator,
                      Floats* scratch, Floats& log_weight) {
  if (run.zeta == 0) return mean + generator.complex_normal();
  if (run.set.points.count == 0) return gaussian_residual(run, sent, mean, generator, log_weight);
  if (run.set.axes == 0) return tilted_residual(run, sent, mean, generator, scratch, log_weight);
  const Floats re = tilted_residual(run, sent.re, mean.re, generator, scratch, log_weight);
  if (run.set.axes == 1) return {re, Floats{}};
  return {re, tilted_residual(run, sent.im, mean.im, generator, scratch, log_weight)};
}

// Adds one symbol, or one axis of a symbol, to the four sums of InformationSums. The first sum
// still lacks the log of the number of points.
template <class Signal>
SYNCBOUND_INLINE void add_part(const Competitors<Signal>& competitors, Signal residual,
                               Floats (&sums)[4]) {
  Floats ratios[max_points + 1];
  ratios[competitors.count()] = Floats{};
  Floats largest{};
  Floats as_near =
      all<Floats>(competitors.count() == 1 ? 0 : -1);  // The sent point does not count.
  for (int k = 0; k < competitors.count(); ++k) {
    ratios[k] = competitors.ratio(k, residual);
    largest = max(largest, ratios[k]);
    as_near += ratios[k] >= 0 ? all<Floats>(1) : Floats{};
  }
  constexpr double negligible = -100;  // It keeps squares finite.
  Floats moments[3] = {};
  for (int k = 0; k < max(competitors.count(), 2); ++k) {
    const Floats below = at_least(ratios[k] - largest, negligible);
    const Floats term = decay(below);
    moments[0] += term;
    moments[1] += term * below;
    moments[2] += term * below * below;
  }
  const Floats mean = moments[1] / moments[0];
  sums[0] -= largest + log(moments[0]);
  sums[1] -= largest + mean;
  sums[2] += at_least(moments[2] / moments[0] - mean * mean, 0);
  sums[3] += as_near;
}

SYNCBOUND_INLINE void add_gaussian(Phasors sent, Phasors residual, Floats estimate, Floats s,
                                   Floats (&sums)[4]) {
  const Floats spread = s * estimate * estimate;
  const Floats rest = 1 / (1 + spread);
  const Floats part = spread * rest;
  const Floats distance = s * norm(residual);
  const Floats energy = s * rest * norm(estimate * sent + residual);
  sums[0] += energy - distance + (spread < 1 ? log_1p(at_most(spread, 1)) : log(1 + spread));
  sums[1] += energy * rest - distance + part;
  sums[2] += part * (2 * energy * rest + part);
  sums[3] += 1;
}

// Draws one symbol, or one axis of a symbol, of each competing codeword.
template <class Signal>
void draw_part(const Competitors<Signal>& competitors, Signal residual, Generator& generator,
               Floats* log_ratios) {
  // On an axis with two points, the sent point is not listed. Its ratio of 0 is appended.
  const int points = max(competitors.count(), 2);
  Floats ratios[max_points + 1];
  ratios[competitors.count()] = Floats{};
  Floats largest{};
  for (int k = 0; k < competitors.count(); ++k)
    largest = max(largest, ratios[k] = competitors.ratio(k, residual));
  Floats sums[max_points];
  Floats total{};
  for (int k = 0; k < points; ++k) sums[k] = total += decay(ratios[k] - largest);
  for (int draw = 0; draw < competitor_draws; ++draw) {
    const Floats level = generator.uniform() * total;
    Floats ratio = ratios[0];
    for (int k = 1; k < points; ++k) ratio = sums[k - 1] < level ? ratios[k] : ratio;
    log_ratios[draw] += ratio;
  }
}

// Under the tilt, the distance from the sample to a Gaussian competing symbol is Gaussian too.
void draw_gaussian(Phasors sent, Phasors residual, float estimate, Floats s, Generator& generator,
                   Floats* log_ratios) {
  const Floats rest = 1 / (1 + s * estimate * estimate);
  const Phasors mean = rest * (estimate * sent + residual);
  const Floats deviation = estimate * sqrt(rest);
  for (int draw = 0; draw < competitor_draws; ++draw)
    log_ratios[draw] += s * (norm(residual) - norm(mean + deviation * generator.complex_normal()));
}

}  // namespace

void draw_symbols(const SymbolDistribution& distribution, const int* indices, int count,
                  RandomLanes& random, ComplexLanes* symbols, double* log_weight) {
  const PointList points = distribution.set.points;
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Generator generator(random, first);
    const auto draw = [&](Floats& sum) {
      if (points.count == 0) {
        const Phasors drawn = generator.complex_normal();
        sum += (1 - distribution.variance) * norm(drawn) + __builtin_logf(distribution.variance);
        return __builtin_sqrtf(distribution.variance) * drawn;
      }
      if (distribution.probabilities == nullptr)
        return look_up<Phasors>(points.at, points.count, generator.below(points.count));
      Floats level = generator.uniform();
      Ints index{};
      for (int k = 0; k + 1 < points.count; ++k)
        index -= (level -= distribution.probabilities[k]) > 0;
      sum -= log(static_cast<float>(points.count) *
                 look_up(distribution.probabilities, points.count, index));
      return look_up<Phasors>(points.at, points.count, index);
    };
    sum_over(count, {log_weight}, first, [&](int k, Floats(&sums)[1]) {
      store_lanes(symbols[indices != nullptr ? indices[k] : k], first, draw(sums[0]));
    });
    generator.save(random, first);
  }
}

std::size_t transmit_scratch(const Transmission& run) {
  return sizeof(Floats) *
         (2 * run.noise_nodes.count + lattice_scratch(run.noise_nodes, run.set.competitors));
}

void transmit(const Transmission& run, RandomLanes& random, void* scratch, SampleLanes* samples,
              double* log_weight) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Generator generator(random, first);
    sum_over(run.count, {log_weight}, first, [&](int k, Floats(&sums)[1]) {
      const ComplexLanes* interferers = run.interferers + run.indices[k];
      Phasors isi{};
      for (int tap = 0; tap < run.isi_taps.count; ++tap)
        isi = isi + load_lanes(interferers[tap], first) * run.isi_taps.at[tap];
      const Pair<float> gain = run.gains[k];
      const Pair<float> mismatch = {gain.re * run.sent_tap - run.estimate, gain.im * run.sent_tap};
      const Phasors sent = load_lanes(run.sent[run.indices[k]], first);
      store_lanes(samples[k].sent, first, sent);
      store_lanes(samples[k].residual, first,
                  draw_residual(run, sent, sent * mismatch + isi * gain, generator,
                                static_cast<Floats*>(scratch), sums[0]));
    });
    generator.save(random, first);
  }
}

void add_information(const SymbolSet& set, float estimate, const SampleLanes* samples, int count,
                     const float* s, const InformationSums& information) {
  [[maybe_unused]] const FlushSubnormals flush;
  double* const totals[] = {information.value, information.slope, information.curvature,
                            information.symbol_errors};
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    const auto lane_s = load<Floats>(s + first);
    sum_over(count, totals, first, [&](int k, Floats(&sums)[4]) {
      const Phasors sent = load_lanes(samples[k].sent, first);
      const Phasors residual = load_lanes(samples[k].residual, first);
      if (set.points.count == 0) {
        add_gaussian(sent, residual, all<Floats>(estimate), lane_s, sums);
        return;
      }
      const auto add = [&](auto part, auto part_residual) {
        add_part(Competitors<decltype(part)>(set.competitors, part, all<Floats>(estimate), lane_s),
                 part_residual, sums);
      };
      if (set.axes == 0) add(sent, residual);
      if (set.axes > 0) add(sent.re, residual.re);
      if (set.axes > 1) add(sent.im, residual.im);
    });
  }
  if (set.points.count == 0) return;
  const double capacity = count * __builtin_log(static_cast<double>(set.points.count));
  for (int lane = 0; lane < batch_size; ++lane) information.value[lane] += capacity;
}

void draw_competitors(const SymbolSet& set, float estimate, const SampleLanes* samples, int count,
                      const float* s, RandomLanes& random, float* log_ratios) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Generator generator(random, first);
    const auto lane_s = load<Floats>(s + first);
    Floats sums[competitor_draws];
    for (int draw = 0; draw < competitor_draws; ++draw)
      sums[draw] = load<Floats>(log_ratios + draw * batch_size + first);
    const auto add = [&](auto part, auto residual) {
      draw_part(Competitors<decltype(part)>(set.competitors, part, all<Floats>(estimate), lane_s),
                residual, generator, sums);
    };
    for (int k = 0; k < count; ++k) {
      const Phasors sent = load_lanes(samples[k].sent, first);
      const Phasors residual = load_lanes(samples[k].residual, first);
      if (set.points.count == 0) {
        draw_gaussian(sent, residual, estimate, lane_s, generator, sums);
        continue;
      }
      if (set.axes == 0) add(sent, residual);
      if (set.axes > 0) add(sent.re, residual.re);
      if (set.axes > 1) add(sent.im, residual.im);
    }
    for (int draw = 0; draw < competitor_draws; ++draw)
      store(log_ratios + draw * batch_size + first, sums[draw]);
    generator.save(random, first);
  }
}

double block_information(const SymbolSet& set, const float* estimates,
                         SplitRows<const float> samples, float s) {
  [[maybe_unused]] const FlushSubnormals flush;
  const float capacity = __builtin_logf(static_cast<float>(max(set.points.count, 1)));
  Floats sums[4] = {};
  for (int k = 0; k < samples.stride; k += lanes<Floats>) {
    const auto estimate = load<Floats>(estimates + k);
    const Phasors sent = load_at(samples, 0, k);
    const Phasors residual = load_at(samples, 1, k) - estimate * sent;
    if (set.points.count == 0) {
      add_gaussian(sent, residual, estimate, all<Floats>(s), sums);
      continue;
    }
    const auto loss_of = [&](auto part, auto part_residual) {
      return Competitors<decltype(part)>(set.competitors, part, estimate, all<Floats>(s))
          .loss(part_residual);
    };
    Floats loss = set.axes == 0 ? loss_of(sent, residual) : loss_of(sent.re, residual.re);
    if (set.axes > 1) loss += loss_of(sent.im, residual.im);
    sums[0] += estimate > 0 ? capacity - loss : Floats{};
  }
  return sum_lanes(sums[0]);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const TransmitKernels TransmitKernels::SYNCBOUND_ISA = {
    SYNCBOUND_ISA::draw_symbols,     SYNCBOUND_ISA::transmit_scratch,
    SYNCBOUND_ISA::transmit,         SYNCBOUND_ISA::add_information,
    SYNCBOUND_ISA::draw_competitors, SYNCBOUND_ISA::block_information};
}  // namespace syncbound::detail
