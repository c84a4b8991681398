// The peak-shift tilt moves the peak of the synchronizer's metric to a chosen timing error.
//
// The metric has zero slope at its peak, so the noise must cancel the signal along the template's
// derivative there. The likeliest noise that does so also lowers the true peak, and raises the
// metric at the true template's mirror image about the new peak. So the tilt cancels the signal
// along one direction in the plane of the true template and its mirror image. Such noise has a
// relative density of exp(-|signal|^2), so the gains are tilted by that factor too. The timing
// error is picked by the factor's mean Z, and by its error cost.
#pragma once

#include "sampling/tilted/proposal/vector/competitors.hpp"
#include "sampling/tilted/proposal/vector/gain_tilt.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Group>
class PeakShiftTilt {
 public:
  using Signal = typename Group::Signal;

  PeakShiftTilt(const Group& group, Arena& arena)
      : signals_(arena.take<BlockSignal>(max_peak_shifts, group.distinct_blocks())) {}

  void draw(Group& group) {
    if (!group.uses(component_peak_shift)) return;
    for_each_near_delay(group.mixture, group.geometry, [&](float samples, Floats log_cost) {
      add_peak_shift(group, samples, log_cost);
    });
    log_total_ = log_sum(logs_, count_);
    pick_competitor(logs_, count_, log_total_, group.generator.uniform(),
                    group.component == int{component_peak_shift},
                    [&](Ints picked, int k) { tilt(group, picked, k); });
  }

  void add_log_density(Group& group) {
    if (count_ == 0) return;
    const auto windows = static_cast<float>(group.model.blocks * group.model.antennas);
    for (int k = 0; k < count_; ++k) {
      const PeakShift& peak_shift = peak_shifts_[k];
      Floats remaining{};  // the received windows' correlation with the signal to be cancelled
      Floats independent_energy{};  // of the independent noise at the mirror image
      for (int block = 0, index = 0; block < group.model.blocks; ++block) {
        const BlockSignal& block_signal = signal_of(group, k, block);
        for (int antenna = 0; antenna < group.model.antennas; ++antenna, ++index) {
          const Phasors at_mirror = peak_shift.mirror.correlation(group.window(index));
          const Phasors received =
              peak_shift.along(at_mirror, group.geometry.truth.correlation(group.window(index)));
          const Phasors signal = block_signal.along * group.gains[index];
          remaining += received.re * signal.re + received.im * signal.im;
          independent_energy =
              add_norm(independent_energy, at_mirror - peak_shift.overlap * group.noises[index] -
                                               block_signal.at_mirror * group.gains[index]);
        }
      }
      const Floats independence = at_least(1 - norm(peak_shift.overlap), min_independence);
      logs_[k] = log_betas_[k] - 2 * remaining +
                 peak_shift.widening * independent_energy / independence +
                 windows * log(1 - peak_shift.widening);
    }
    group.log_ratios[component_peak_shift] += log_sum(logs_, count_) - log_total_;
  }

 private:
  static constexpr int max_peak_shifts = 2 * near_delay_count;
  // The weights are this power of Z * error cost. That flattens them, because a point with zero
  // slope need not be the highest peak.
  static constexpr float weight_power = 0.4F;
  // This widening multiplies the variance by four. The ideal widening has no limit, but its formula
  // only holds for small phase rotations.
  static constexpr float max_widening = 0.75F;

  struct PeakShift {
    typename Group::OffsetTemplate mirror;
    Signal overlap;  // of the mirror image with the true template
    // The weights of the two templates in the unit direction along which the signal is cancelled.
    // Both are 0 where the two templates cannot be told apart.
    Floats of_mirror;
    Signal of_truth;
    // The metric also has zero slope where the noise has rotated the correlation until it is at a
    // right angle to its derivative. To draw such noise, the variance of the independent noise at
    // the mirror image is divided by 1 - widening.
    Floats widening;

    // Returns the correlation with the direction, from the correlations with the two templates.
    template <class Value>
    [[nodiscard]] Value along(Value at_mirror, Value at_truth) const {
      return of_mirror * at_mirror + of_truth * at_truth;
    }
  };

  // A block's noiseless correlations, at unit gain.
  struct BlockSignal {
    Signal along;      // with the direction
    Signal at_mirror;  // with the mirror image, including the shift of its independent noise
  };

  [[nodiscard]] const BlockSignal& signal_of(const Group& group, int k, int block) const {
    return signals_[k * group.distinct_blocks() + min(block, group.distinct_blocks() - 1)];
  }

  // Let u be the template at the new peak, and s its derivative. Up to a phase, the true template
  // is a u + b s plus a part orthogonal to both. Its mirror image lies along a u - b s. The
  // direction is the projection of s on the plane of the true template and the mirror image.
  static PeakShift peak_shift_at(const Group& group, float samples) {
    const auto peak = group.geometry.template_at(samples);
    auto mirror = group.geometry.derivative_at(samples);
    const Signal height = group.geometry.overlap(peak);
    const Signal phase = inverse_root(at_least(norm(height), min_energy)) * height;
    const Floats a = real(conj(phase) * height);
    const Floats b = real(conj(phase) * group.geometry.overlap(mirror));
    const Floats energy = a * a + b * b;
    const Floats inverse = inverse_root(at_least(energy, min_independence));
    const Floats* of_peak = peak.weight;
    for (Floats& weight : mirror.weight) weight = inverse * (a * *of_peak++ - b * weight);

    const Signal overlap = group.geometry.overlap(mirror);
    const Ints resolved = (energy > min_independence) & (1 - norm(overlap) > min_independence);
    const Floats of_mirror = b * b - a * a - 1;
    const Floats of_truth = 2 * a * a * inverse;
    const Floats cosine = real(conj(phase) * overlap);
    const Floats square_length =
        norm(of_mirror + of_truth * cosine) + norm(of_truth) * (1 - norm(cosine));
    const Floats scale = resolved ? inverse_root(at_least(square_length, min_energy)) : Floats{};
    const Floats widening = at_most(abs(b) / at_least(a, min_energy), max_widening);
    return {mirror, overlap, scale * of_mirror, (scale * of_truth) * phase,
            resolved ? widening : Floats{}};
  }

  void add_peak_shift(const Group& group, float samples, Floats log_cost) {
    const int distinct = group.distinct_blocks();
    const PeakShift& peak_shift = peak_shifts_[count_] = peak_shift_at(group, samples);
    const Floats noise_shift = peak_shift.of_mirror * (1 - norm(peak_shift.overlap));
    Floats log_mean{};  // log Z
    for (int block = 0; block < distinct; ++block) {
      const Signal at_mirror = group.signal_at(peak_shift.mirror, block);
      const Signal along =
          peak_shift.along(at_mirror, group.signal_at(group.geometry.truth, block));
      signals_[count_ * distinct + block] = {along, at_mirror - noise_shift * along};
      log_mean += GainTilt(group.model, norm(along)).log_mean();
    }
    log_mean *= static_cast<float>(group.model.antennas * (distinct > 1 ? 1 : group.model.blocks));
    logs_[count_] = weight_power * (log_mean + log_cost);
    log_betas_[count_] = logs_[count_] - log_mean;
    ++count_;
  }

  // Transforms gains and noise from the true distribution into draws from the tilted distribution.
  void tilt(Group& group, Ints lanes, int k) const {
    const PeakShift& peak_shift = peak_shifts_[k];
    group.inflate(lanes, peak_shift.mirror.per_lane(), 1 / (1 - peak_shift.widening));
    for (int block = 0, index = 0; block < group.model.blocks; ++block) {
      const Signal along = signal_of(group, k, block).along;
      const Signal at_truth =
          conj(peak_shift.of_mirror * peak_shift.overlap + peak_shift.of_truth) * along;
      if (block < group.distinct_blocks()) group.shift(lanes, block, -peak_shift.of_mirror * along);
      const GainTilt weaker(group.model, norm(along));
      for (int antenna = 0; antenna < group.model.antennas; ++antenna, ++index) {
        const Phasors gain = weaker.applied_to(group.gains[index]);
        group.gains[index] = select(lanes, gain, group.gains[index]);
        group.noises[index] =
            select(lanes, group.noises[index] - at_truth * gain, group.noises[index]);
      }
    }
  }

  int count_ = 0;
  PeakShift peak_shifts_[max_peak_shifts];
  BlockSignal* signals_;  // [peak shift][distinct block]
  Floats logs_[max_peak_shifts];
  Floats log_betas_[max_peak_shifts];  // Beta is a peak shift's weight divided by its Z.
  Floats log_total_{};                 // the log of the sum of the weights
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
