#include "model/modulator.hpp"

#include <cmath>
#include <utility>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

RectModulator::RectModulator(const Link& link, std::vector<int> data_indices)
    : upsampling_(link.upsampling),
      pilot_indices_(pilot_indices(link)),
      data_indices_(std::move(data_indices)),
      first_pilot_(delay_intervals(link.max_delay, 1) + 2),
      symbols_(pilot_indices_.back() - pilot_indices_.front() + 2 * first_pilot_) {}

void RectModulator::store(const std::vector<Complex>& symbols, const std::vector<int>& indices) {
  const double scale = 1 / std::sqrt(upsampling_);
  const int shift = first_pilot_ - pilot_indices_.front();
  for (int k = 0; k < length(symbols); ++k) symbols_[indices[k] + shift] = scale * symbols[k];
}

// A symbol's first sample, at phase 0, is shared with the previous symbol in proportion to the
// fractional delay. Its other samples are its own.
void RectModulator::modulate(double delay, const std::vector<Complex>& data,
                             std::vector<Complex>& window) {
  store(data, data_indices_);
  const int upsampling = upsampling_;
  const double whole = std::floor(delay * upsampling);
  const double fraction = delay * upsampling - whole;
  Complex* const samples = window.data();
  for (int phase = 0; phase < upsampling; ++phase) {
    const int first = static_cast<int>(whole) + phase;
    const Complex* symbol = &symbols_[first_pilot_ - first / upsampling];
    for (int i = first % upsampling, end = length(window); i < end; i += upsampling, ++symbol)
      samples[i] = phase > 0 ? *symbol : (1 - fraction) * symbol[0] + fraction * symbol[-1];
  }
}

BandLimitedModulator::BandLimitedModulator(const Link& link, std::vector<int> data_indices)
    : pilots_{pilot_pulse(length(link.pilots), receiver_of(link)),
              positions_in_window(pilot_indices(link), receiver_of(link)),
              std::vector<Complex>(window_size(link) + modulation_padding)},
      data_{SampledPulse(PulseShape(link), link.upsampling, PulseShape(link).margin()),
            positions_in_window(std::move(data_indices), receiver_of(link)), pilots_.waveform} {}

void BandLimitedModulator::SymbolStream::shape(const std::vector<Complex>& symbols, int samples) {
  pulse.modulate(symbols.data(), centres.data(), length(symbols), 0, 0, samples,
                 as_pairs(waveform.data()));
}

void BandLimitedModulator::set_pilots(const std::vector<Complex>& pilots) {
  pilot_symbols_ = pilots;
  pilots_shaped_ = false;
}

void BandLimitedModulator::modulate(double delay, const std::vector<Complex>& data,
                                    std::vector<Complex>& window) {
  const int samples = length(window);
  if (delay_ != delay) {
    delay_ = delay;
    pilots_.pulse.set_delay(delay);
    data_.pulse.set_delay(delay);
    pilots_shaped_ = false;
  }
  if (!std::exchange(pilots_shaped_, true)) pilots_.shape(pilot_symbols_, samples);
  data_.shape(data, samples);
  for (int i = 0; i < samples; ++i) window[i] = pilots_.waveform[i] + data_.waveform[i];
}

}  // namespace syncbound::detail
