// Makes the estimate land at a chosen timing error. The metric is flat where it peaks, so the noise
// must cancel the signal along the template's slope there. The likeliest noise to do that also
// lowers the true peak, and raises the true template's mirror image about the landing. So the tilt
// cancels the signal along one direction in the plane of those two. That costs exp(-|signal|^2), by
// which the gains are tilted too. A landing is picked by its mean Z of that, and by its severity.
#pragma once

#include "sampling/tilted/proposal/vector/gain_tilt.hpp"
#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Group>
class PeakShiftTilt {
 public:
  using Signal = typename Group::Signal;

  PeakShiftTilt(const Group& group, Arena& arena)
      : levels_(arena.take<Level>(most_peak_shifts, group.distinct_blocks())) {}

  void draw(Group& group) {
    if (!group.uses(component_peak_shift)) return;
    for (int side = -1; side <= 1; side += 2) {
      for (const float offset : group.mixture.near_offsets) {
        add_peak_shift(group, static_cast<float>(side) * offset);
        if (offset >= group.geometry.room(side)) break;
      }
    }
    log_total_ = log_sum(logs_, count_);
    Floats uniform = group.generator.uniform();
    Ints open = group.component == int{component_peak_shift};
    for (int k = 0; any(open); ++k) {
      uniform -= decay(logs_[k] - log_total_);
      const Ints landed = k + 1 < count_ ? open & (uniform < 0) : open;
      if (any(landed)) tilt(group, landed, k);
      open &= ~landed;
    }
  }

  void add_log_density(Group& group) {
    if (count_ == 0) return;
    const auto windows = static_cast<float>(group.model.blocks * group.model.antennas);
    for (int k = 0; k < count_; ++k) {
      const PeakShift& peak_shift = peak_shifts_[k];
      Floats left{};  // of the signal that was to be cancelled
      Floats own_energy{};
      for (int block = 0, at = 0; block < group.model.blocks; ++block) {
        const Level& level = level_of(group, k, block);
        for (int antenna = 0; antenna < group.model.antennas; ++antenna, ++at) {
          const Phasors at_mirror = peak_shift.mirror.of(group.window(at));
          const Phasors heard =
              peak_shift.along(at_mirror, group.geometry.truth.of(group.window(at)));
          const Phasors signal = level.along * group.gains[at];
          left += heard.re * signal.re + heard.im * signal.im;
          own_energy = add_norm(own_energy, at_mirror - peak_shift.overlap * group.noises[at] -
                                                level.at_mirror * group.gains[at]);
        }
      }
      const Floats independence = at_least(1 - norm(peak_shift.overlap), least_independence);
      logs_[k] = log_boosts_[k] - 2 * left + peak_shift.widening * own_energy / independence +
                 windows * log(1 - peak_shift.widening);
    }
    group.log_ratios[component_peak_shift] += log_sum(logs_, count_) - log_total_;
  }

 private:
  static constexpr int most_peak_shifts = 2 * near_competitors;
  // The weights are this power of Z * severity, as a flat point need not be the highest.
  static constexpr float tempering = 0.4F;
  // It makes the variance fourfold. The ideal one has no limit, but only holds for small turns.
  static constexpr float most_widening = 0.75F;

  struct PeakShift {
    typename Group::Offset mirror;
    Signal overlap;  // of the mirror with the true template
    // The unit direction's parts. Both are 0 where the two templates cannot be told apart.
    Floats of_mirror;
    Signal of_truth;
    // The metric is also flat where noise has turned the correlation and its slope a right angle
    // apart. To draw that, the variance of the mirror's own noise is divided by 1 less this.
    Floats widening;

    template <class Value>
    [[nodiscard]] Value along(Value at_mirror, Value at_truth) const {
      return of_mirror * at_mirror + of_truth * at_truth;
    }
  };

  // A block's signal, at unit gain.
  struct Level {
    Signal along;      // the direction
    Signal at_mirror;  // with the shift of the mirror's own noise
  };

  [[nodiscard]] const Level& level_of(const Group& group, int k, int block) const {
    return levels_[k * group.distinct_blocks() + min(block, group.distinct_blocks() - 1)];
  }

  // For the template u at the landing and its slope s, the true template is a u + b s and a rest,
  // up to a phase. The mirror is along a u - b s, and the direction is along the projection of s.
  static PeakShift peak_shift_at(const Group& group, float samples) {
    const auto peak = group.geometry.at(samples);
    auto mirror = group.geometry.slope_at(samples);
    const Signal height = group.geometry.overlap(peak);
    const Signal phase = inverse_root(at_least(norm(height), least_energy)) * height;
    const Floats a = real(conj(phase) * height);
    const Floats b = real(conj(phase) * group.geometry.overlap(mirror));
    const Floats energy = a * a + b * b;
    const Floats inverse = inverse_root(at_least(energy, least_independence));
    const Floats* of_peak = peak.weight;
    for (Floats& weight : mirror.weight) weight = inverse * (a * *of_peak++ - b * weight);

    const Signal overlap = group.geometry.overlap(mirror);
    const Ints resolved = (energy > least_independence) & (1 - norm(overlap) > least_independence);
    const Floats of_mirror = b * b - a * a - 1;
    const Floats of_truth = 2 * a * a * inverse;
    const Floats cosine = real(conj(phase) * overlap);
    const Floats square_length =
        norm(of_mirror + of_truth * cosine) + norm(of_truth) * (1 - norm(cosine));
    const Floats scale = resolved ? inverse_root(at_least(square_length, least_energy)) : Floats{};
    const Floats widening = at_most(abs(b) / at_least(a, least_energy), most_widening);
    return {mirror, overlap, scale * of_mirror, (scale * of_truth) * phase,
            resolved ? widening : Floats{}};
  }

  void add_peak_shift(const Group& group, float samples) {
    const int distinct = group.distinct_blocks();
    const PeakShift& peak_shift = peak_shifts_[count_] = peak_shift_at(group, samples);
    const Floats own_shift = peak_shift.of_mirror * (1 - norm(peak_shift.overlap));
    Floats log_mean{};
    for (int block = 0; block < distinct; ++block) {
      const Signal at_mirror = group.amplitude() * peak_shift.mirror.of(group.signal(block));
      const Signal along = peak_shift.along(
          at_mirror, group.amplitude() * group.geometry.truth.of(group.signal(block)));
      levels_[count_ * distinct + block] = {along, at_mirror - own_shift * along};
      log_mean += GainTilt(group.model, norm(along)).log_mean();
    }
    log_mean *= static_cast<float>(group.model.antennas * (distinct > 1 ? 1 : group.model.blocks));
    const Floats severity =
        severity_at(group.mixture.log_severities, group.geometry.distance(samples));
    logs_[count_] = tempering * (log_mean + severity);
    log_boosts_[count_] = logs_[count_] - log_mean;
    ++count_;
  }

  void tilt(Group& group, Ints lanes, int k) const {
    const PeakShift& peak_shift = peak_shifts_[k];
    group.inflate(lanes, peak_shift.mirror.spot(), 1 / (1 - peak_shift.widening));
    for (int block = 0, at = 0; block < group.model.blocks; ++block) {
      const Signal along = level_of(group, k, block).along;
      const Signal at_truth =
          conj(peak_shift.of_mirror * peak_shift.overlap + peak_shift.of_truth) * along;
      if (block < group.distinct_blocks()) group.shift(lanes, block, -peak_shift.of_mirror * along);
      const GainTilt weaker(group.model, norm(along));
      for (int antenna = 0; antenna < group.model.antennas; ++antenna, ++at) {
        const Phasors gain = weaker.applied_to(group.gains[at]);
        group.gains[at] = select(lanes, gain, group.gains[at]);
        group.noises[at] = select(lanes, group.noises[at] - at_truth * gain, group.noises[at]);
      }
    }
  }

  int count_ = 0;
  PeakShift peak_shifts_[most_peak_shifts];
  Level* levels_;  // [landing][block]
  Floats logs_[most_peak_shifts];
  Floats log_boosts_[most_peak_shifts];  // of each landing's weight over its Z
  Floats log_total_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
