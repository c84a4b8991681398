#include "model/data_samples.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "model/symbols.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

int most_isi_taps(const Link& link) { return 2 * PulseShape(link).isi_tail() + 2; }

}  // namespace

int DataSamples::drawn_symbols(const Link& link) {
  return padded(block_length(link) + (has_isi(link) ? most_isi_taps(link) : 0));
}

int DataSamples::symbol_normals(const Link& link) {
  return drawn_symbols(link) * (link.codebook == Codebook::gaussian ? 2 : 1);
}

int DataSamples::noise_normals(const Link& link) { return 2 * padded(block_length(link)); }

DataSamples::DataSamples(const Link& link, std::shared_ptr<const Alphabet> alphabet)
    : alphabet_(std::move(alphabet)),
      thresholds_(symbol_thresholds(length(alphabet_->points))),
      pulse_(link),
      block_length_(block_length(link)),
      drawn_(drawn_symbols(link)),
      symbols_(1, drawn_),
      faded_(1, block_length_),
      carried_(1, padded(block_length_) + most_isi_taps(link)) {
  if (!has_wide_offset(link)) return;
  half_turns_.emplace(2, block_length_);
  cycles_.resize(padded(block_length_));
}

void DataSamples::set_taps(double amplitude, double timing_error, double mistuning) {
  taps_key_ = {amplitude, timing_error, mistuning};
  const double whole = std::floor(timing_error);
  const bool is_ideal = timing_error == 0 && mistuning == 0;
  const int before = is_ideal ? 0 : pulse_.isi_tail();
  outputs_.resize(is_ideal ? 1 : 2 * before + 2);
  pulse_.filter_outputs(whole - timing_error - before, mistuning, outputs_);
  taps_.clear();
  for (const double output : outputs_) taps_.push_back(static_cast<float>(amplitude * output));
  // A timing slip that is longer than the block is no worse than one of the block's length.
  first_offset_ = std::clamp(static_cast<int>(whole), -block_length_, block_length_) - before;
  for (int row = 0; half_turns_ && row < 2; ++row) {
    for (int k = 0; k < block_length_; ++k) {
      const double cycles = (row - 0.5) * mistuning * k;
      cycles_[k] = static_cast<float>(cycles - static_cast<int>(cycles));
    }
    kernels<ChannelKernels>().rotations(cycles_.data(), half_turns_->from(row));
  }
}

void DataSamples::send(const float* normals, double amplitude, double timing_error,
                       double mistuning) {
  kernels<ChannelKernels>().pick_symbols({alphabet_->symbol_set().points, thresholds_.data()},
                                         normals, symbols_.from(0));
  if (taps_key_ != std::tuple(amplitude, timing_error, mistuning))
    set_taps(amplitude, timing_error, mistuning);
}

// Outside the block, where only the ISI of a few symbols comes from, the gain is held constant.
void DataSamples::receive(const ComplexRows& gains, int row, const float* normals, NoiseLevel level,
                          double noise_scale, SplitRows<float> samples) {
  const auto& kernel = kernels<ChannelKernels>();
  kernel.multiply(gains.view(row), symbols_.view(0), faded_.from(0));
  if (half_turns_) kernel.multiply(faded_.view(0), half_turns_->view(0), faded_.from(0));
  const int count = block_length_ + length(taps_) - 1;
  const int first_inside = std::clamp(-first_offset_, 0, count);
  const int end_inside = std::clamp(block_length_ - first_offset_, first_inside, count);
  const auto fill_outside = [&](int first, int end, int nearest) {
    Complex gain = widen(gains.at(row, nearest));
    if (half_turns_) gain = times(gain, widen(half_turns_->at(0, nearest)));
    for (int k = first; k < end; ++k) {
      const Complex symbol = widen(symbols_.at(0, (k + first_offset_ + 2 * drawn_) % drawn_));
      carried_.set(0, k, narrow(times(gain, symbol)));
    }
  };
  fill_outside(0, first_inside, 0);
  if (end_inside > first_inside)
    carried_.copy(0, first_inside, faded_, 0, first_inside + first_offset_,
                  end_inside - first_inside);
  fill_outside(end_inside, count, block_length_ - 1);

  const SymbolReception reception = {carried_.view(0),
                                     taps_.data(),
                                     length(taps_),
                                     {normals, samples.stride},
                                     static_cast<float>(noise_scale / std::sqrt(2.0)),
                                     faded_.view(0),
                                     level,
                                     gains.view(row)};
  kernel.receive_symbols(reception, samples);
  if (half_turns_) kernel.multiply({samples.values, samples.stride}, half_turns_->view(1), samples);
}

}  // namespace syncbound::detail
