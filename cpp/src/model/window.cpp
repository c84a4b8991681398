#include "model/window.hpp"

#include <algorithm>

#include "model/layout.hpp"

namespace syncbound::detail {

std::vector<int> data_in_window(const Link& link) {
  if (!link.data_interference) return {};
  const std::vector<int> pilots = pilot_indices(link);
  // The margin counts twice: the window extends that far beyond the pilots, and a data symbol's
  // pulse extends that far from its centre.
  const int reach = delay_intervals(link.max_delay, 1) + 2 * PulseShape(link).margin();
  const std::vector<int> all = data_indices(link);
  return {std::lower_bound(all.begin(), all.end(), pilots.front() - reach),
          std::upper_bound(all.begin(), all.end(), pilots.back() + reach)};
}

WindowSource::WindowSource(const Link& link, double snr_db)
    : pilots_(transmitted_pilots(link, snr_db)),
      points_(data_points(link)),
      data_amplitude_(std::sqrt(from_db(snr_db) * data_energy(link))),
      pilot_indices_(pilot_indices(link)),
      data_indices_(data_in_window(link)),
      modulator_(PulseShape(link).band_limited()
                     ? Modulator(BandLimitedModulator(link, data_indices_))
                     : Modulator(RectModulator(link, data_indices_))),
      rotated_pilots_(pilots_.size()),
      data_rotations_(data_indices_.size(), 1.0),
      rotated_data_(data_indices_.size()),
      waveform_(window_size(link)) {
  if (has_wide_range(link)) mixer_.emplace(window(), receiver_of(link));
  for (Complex& point : points_) point *= data_amplitude_;
  std::visit([this](auto& modulator) { modulator.set_pilots(pilots_); }, modulator_);
}

void WindowSource::set_rotated_pilots() {
  std::visit([this](auto& modulator) { modulator.set_pilots(rotated_pilots_); }, modulator_);
}

const std::vector<Complex>& WindowSource::modulate(double delay) {
  std::visit([&](auto& modulator) { modulator.modulate(delay, rotated_data_, waveform_); },
             modulator_);
  return waveform_;
}

void WindowSource::set_frequency(double frequency) {
  frequency_ = frequency;
  rotate_symbols(pilots_, pilot_indices_, frequency, 0, rotated_pilots_.data());
  set_rotated_pilots();
  fill_rotations(data_indices_, frequency, 0, data_rotations_.data());
}

const std::vector<Complex>& WindowSource::waveform(double delay, double frequency,
                                                   const Complex* data) {
  const double of_symbols = mixer_ ? 0 : frequency;
  if (of_symbols != frequency_) set_frequency(of_symbols);
  for (int k = 0; k < data_symbols(); ++k) rotated_data_[k] = times(data[k], data_rotations_[k]);
  modulate(delay);
  if (frequency != of_symbols && mixer_)
    mixer_->shift(waveform_.data(), frequency, delay, waveform_.data());
  return waveform_;
}

const std::vector<Complex>& WindowSource::waveform(double delay, const ComplexRows& gains, int row,
                                                   const Complex* data) {
  frequency_.reset();
  for (int k = 0; k < length(pilots_); ++k)
    rotated_pilots_[k] = times(pilots_[k], widen(gains.at(row, pilot_indices_[k])));
  set_rotated_pilots();
  for (int k = 0; k < data_symbols(); ++k)
    rotated_data_[k] = times(data[k], widen(gains.at(row, data_indices_[k])));
  return modulate(delay);
}

}  // namespace syncbound::detail
