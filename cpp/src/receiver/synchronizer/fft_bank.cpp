#include "receiver/synchronizer/fft_bank.hpp"

#include <algorithm>
#include <tuple>

#include "model/layout.hpp"
#include "model/sampled_pulse.hpp"
#include "model/symbols.hpp"
#include "receiver/synchronizer/peak_interpolation.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

// The grid point nearest to the top of a lobe has at least this share of the top's metric.
constexpr double least_grid_share = 0.5;
// A lobe's amplitude is taken to rise above a grid point by at most this many times what the
// parabolas predict, and by this further share of itself.
constexpr double most_rise = 1.5;
constexpr double lobe_slack = 0.03;
// Under a steady tone all delays tie, so only this many lobes are kept, and one for each CFO.
constexpr int spare_lobes = 32;

bool is_higher(const SpectralLobe& a, const SpectralLobe& b) {
  return std::tie(a.metric, a.delay, a.frequency) > std::tie(b.metric, b.delay, b.frequency);
}

}  // namespace

FftBank::FftBank(const std::vector<PilotModes>& lists, const Receiver& receiver,
                 const GridSize& size, int reach)
    : size_(size),
      upsampling_(receiver.upsampling),
      run_(size.delays / size.phases + 2),
      stride_(size.phases * padded(run_)),
      first_sample_((PulseShape(receiver).margin() - reach) * upsampling_ - size.samples_per_delay),
      columns_((size.span + 2 * reach) * upsampling_ / size.samples_per_delay + 1 + padded(run_)),
      samples_(size.windows * size.samples_per_delay, columns_),
      tables_(std::make_shared<const Tables>(make_tables(lists, receiver, reach))),
      metrics_(std::size_t{1} * stride_ * (size.frequencies + 2)),
      list_metrics_(lists.size() > 1 ? metrics_.size() : 0),
      maxima_(stride_),
      rows_(size.frequencies),
      lobes_(size.frequencies + spare_lobes) {
  // The first column of each run is one step of whole samples before the delay 0.
  for (int index = size.phases - 1; index <= size.phases + size.delays; ++index)
    column_of_.push_back(index % size.phases * padded(run_) + index / size.phases);
  scratch_.reserve(tables_->plan.scratch_bytes());
}

FftBank::Tables FftBank::make_tables(const std::vector<PilotModes>& lists, const Receiver& receiver,
                                     int reach) const {
  std::vector<int> centres = pilot_indices(size_.pilots, receiver);
  const int first_pilot = centres.front();
  for (int& centre : centres) centre = (centre - first_pilot + reach) * upsampling_;

  // The gaps between clusters of pilots need no taps.
  const int step = size_.samples_per_delay;
  const int row_size = 2 * samples_.view(0).stride;
  std::vector<FftPlan::Tap> taps;
  int time = 0;
  for (const int centre : centres) {
    for (time = std::max(time, centre - reach * upsampling_); time <= centre + reach * upsampling_;
         ++time)
      taps.push_back({time, time % step * row_size + time / step});
  }
  Tables tables = {{size_.fft_length, -1 - size_.frequencies / 2, size_.frequencies + 2, taps}, {}};

  SampledPulse pulse(PulseShape(receiver), upsampling_, reach);
  const int samples = taps.back().time + 1;
  std::vector<Complex> waveform(samples + modulation_padding);
  std::vector<Complex> values(taps.size());
  for (const PilotModes& modes : lists) {
    auto& list = tables.taps.emplace_back();
    for (const std::vector<Complex>& pilots : modes) {
      for (int phase = 0; phase < size_.phases; ++phase) {
        pulse.set_delay(phase * delay_step());
        pulse.modulate(pilots.data(), centres.data(), size_.pilots, 0, 0, samples,
                       as_pairs(waveform.data()));
        for (int k = 0; k < length(taps); ++k) values[k] = std::conj(waveform[taps[k].time]);
        list.push_back(tables.plan.arrange(values));
      }
    }
  }
  return tables;
}

void FftBank::load(const Complex* window, double scale, int index) {
  const int step = size_.samples_per_delay;
  for (int phase = 0; phase < step; ++phase) {
    const SplitRows<float> row = samples_.from(index * step + phase);
    const int start = first_sample_ + phase;
    const int end = std::min(static_cast<int>(divide_up(size_.window - start, step)), columns_);
    for (int column = start < 0 ? 1 : 0; column < end; ++column) {
      const Complex sample = scale * window[start + column * step];
      row.values[column] = static_cast<float>(sample.real());
      row.values[column + row.stride] = static_cast<float>(sample.imag());
    }
  }
}

void FftBank::scan(StridedWindows windows) {
  unit_ = 0;
  for (std::ptrdiff_t window = 0; window < size_.windows; ++window)
    unit_ +=
        total_energy({windows.samples + window * windows.stride, std::size_t{1} * size_.window});
  const double scale = unit_ > 0 ? 1 / std::sqrt(unit_) : 0;
  for (int window = 0; window < size_.windows; ++window)
    load(windows.samples + window * windows.stride, scale, window);

  const auto& kernel = kernels<SpectrumKernels>();
  const int rows = size_.frequencies + 2;
  float* sums = metrics_.data();
  for (const auto& list : tables_->taps) {
    for (int index = 0; index < length(list); ++index) {
      const MetricGrid run = {sums + std::ptrdiff_t{index % size_.phases} * padded(run_), rows,
                              run_, stride_};
      for (int window = 0; window < size_.windows; ++window) {
        kernel.write_powers(tables_->plan.view(list[index]),
                            samples_.view(window * size_.samples_per_delay),
                            window > 0 || index >= size_.phases, scratch_.reserve(0), run);
      }
    }
    if (sums != metrics_.data())
      kernel.keep_higher(sums, {metrics_.data(), rows, stride_, stride_});
    sums = list_metrics_.data();
  }
}

MetricGrid FftBank::inner_rows() {
  return {&metrics_[stride_], size_.frequencies, stride_ - padded(run_) + run_, stride_};
}

// A lobe may be skewed, so the parabola along the delays goes through each delay's best frequency.
SpectralLobe FftBank::lobe_at(int delay, int frequency) const {
  const auto best_frequency = [&](int at) {
    return top_of_three(std::sqrt(metric(at, frequency - 1)), std::sqrt(metric(at, frequency)),
                        std::sqrt(metric(at, frequency + 1)), 1);
  };
  const Top tops[] = {best_frequency(delay - 1), best_frequency(delay), best_frequency(delay + 1)};
  const Top top = top_of_three(tops[0].height, tops[1].height, tops[2].height, 1);
  const double shift =
      tops[1].position +
      std::abs(top.position) * (tops[top.position > 0 ? 2 : 0].position - tops[1].position);
  const double here = std::sqrt(metric(delay, frequency));
  return {(delay + top.position) * delay_step(), this->frequency(frequency + shift),
          square(top.height), square(here * (1 + lobe_slack) + most_rise * (top.height - here))};
}

// The points beyond the grid's ends are not among the neighbours.
bool FftBank::is_local_maximum(int delay, int frequency) const {
  const double here = metric(delay, frequency);
  return (delay == 0 || here > metric(delay - 1, frequency)) &&
         (frequency == 0 || here > metric(delay, frequency - 1)) &&
         (delay + 1 == size_.delays || here >= metric(delay + 1, frequency)) &&
         (frequency + 1 == size_.frequencies || here >= metric(delay, frequency + 1));
}

SpectralLobe FftBank::highest_lobe() {
  kernels<SpectrumKernels>().column_maxima(inner_rows(), maxima_.data());
  const auto highest = std::max_element(column_of_.begin() + 1, column_of_.end() - 1,
                                        [this](int a, int b) { return maxima_[a] < maxima_[b]; });
  auto& [delay, frequency] = highest_;
  delay = static_cast<int>(highest - column_of_.begin()) - 1;
  frequency = size_.frequencies / 2;  // A CFO of 0 wins a tie.
  for (int row = 0; row < size_.frequencies && metric(delay, frequency) < unit_ * maxima_[*highest];
       ++row)
    frequency = row;
  return lobe_at(delay, frequency);
}

View<const SpectralLobe> FftBank::lobes_above(double metric) {
  const double least = least_grid_share * metric;
  const int rows = kernels<SpectrumKernels>().rows_above(
      inner_rows(), static_cast<float>(least / unit_), rows_.data());
  const auto first = lobes_.begin();
  auto end = first;
  for (int k = 0; k < rows; ++k) {
    for (int delay = 0; delay < size_.delays; ++delay) {
      if (this->metric(delay, rows_[k]) <= least || !is_local_maximum(delay, rows_[k]) ||
          std::pair(delay, rows_[k]) == highest_)
        continue;
      const SpectralLobe lobe = lobe_at(delay, rows_[k]);
      if (lobe.most <= metric) continue;
      if (end == lobes_.end()) {
        if (!is_higher(lobe, *first)) continue;
        std::pop_heap(first, end--, is_higher);
      }
      *end++ = lobe;
      std::push_heap(first, end, is_higher);
    }
  }
  std::sort_heap(first, end, is_higher);
  return {lobes_.data(), static_cast<std::size_t>(end - first)};
}

}  // namespace syncbound::detail
