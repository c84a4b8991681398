#include "receiver/synchronizer/wide_search.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/mixer.hpp"
#include "model/symbols.hpp"
#include "receiver/synchronizer/kernel.hpp"
#include "receiver/synchronizer/matched_filter.hpp"

namespace syncbound::detail {
namespace {

constexpr int samples_per_piece = 240;

FftBank coarse_bank(View<const Complex> pilots, const Receiver& receiver, Precision precision) {
  const std::vector<int> indices = pilot_indices(length(pilots), receiver);
  const PulseShape pulse(receiver);
  const double spread = pilot_moments(unit_power(pilots), indices).spread;
  return {
      {{unit_norm(pilots)}},
      receiver,
      GridSize::coarse(length(pilots), receiver, std::max(spread, even_spread(indices)), precision),
      precision == Precision::exact ? pulse.margin() : search_filter_reach(pulse)};
}

std::vector<int> pilot_centres(int pilots, const Receiver& receiver) {
  return positions_in_window(pilot_indices(pilots, receiver), receiver);
}

}  // namespace

WideSearch::WideSearch(View<const Complex> pilots, const Receiver& receiver, Precision precision)
    : WideSearch(pilots, receiver, precision, coarse_bank(pilots, receiver, precision)) {}

WideSearch::WideSearch(View<const Complex> pilots, const Receiver& receiver, Precision precision,
                       FftBank bank)
    : LobeClimber(bank.size().windows, {receiver.max_delay, receiver.max_frequency_offset},
                  {bank.delay_step() / 2, bank.frequency_step() / 2},
                  std::sqrt(total_energy(pilots)), precision),
      bank_(std::move(bank)),
      upsampling_(receiver.upsampling),
      centre_(pilot_indices(length(pilots), receiver).front() + bank_.size().span / 2.0),
      centre_in_window_((PulseShape(receiver).margin() + bank_.size().span / 2.0) * upsampling_),
      waveform_(pilot_pulse(length(pilots), receiver), unit_norm(pilots),
                pilot_centres(length(pilots), receiver)),
      templates_(std::size_t{terms} * samples_per_piece) {}

// The phase is taken at the pilots' centre, where it changes least with the CFO.
void WideSearch::correlate(StridedWindows windows, Point& point) {
  const auto& kernel = kernels<CorrelationKernels>();
  const auto [delay, frequency] = point.at;
  const double origin = centre_in_window_ + delay * upsampling_;
  const int start = waveform_.start(delay);
  const int end = std::min(start + waveform_.size(), bank_.size().window);
  const auto row = [this](int term) {
    return &templates_[std::ptrdiff_t{term} * samples_per_piece];
  };
  for (int first = std::max(start, 0); first < end; first += samples_per_piece) {
    const int count = std::min(samples_per_piece, end - first);
    for (const int term : {value, by_d, by_dd}) {
      waveform_.sample(delay, term, first, count, row(term));
      mix(row(term), count, frequency / upsampling_, origin - first, row(term));
    }
    // A derivative with respect to the CFO is a multiplication by j 2 pi times the time.
    const Ramp ramp = {2 * pi * (first - origin) / upsampling_, 2 * pi / upsampling_};
    for (const auto& [from, to] : {std::pair(value, by_f), {by_d, by_df}, {by_f, by_ff}})
      kernel.times_j_ramp(as_pairs(row(from)), ramp, count, as_pairs(row(to)));

    const auto project = [&](int term, const Pair<double>* onto, Taylor<Complex>& sums) {
      kernel.project(as_pairs(row(term)), samples_per_piece, onto, count, as_pairs(&sums[term]));
    };
    for (int window = 0; window < bank_.size().windows; ++window) {
      for (const int term : {value, by_f})
        project(term, windows.pairs(window) + first, point.correlations[window]);
    }
    Taylor<Complex> with_itself{};
    project(value, as_pairs(row(value)), with_itself);
    point.energy[value] += with_itself[value].real();
    point.energy[by_d] += 2 * with_itself[by_d].real();
  }
}

double WideSearch::phase_origin(const Point& point, double delay) const {
  return centre_ + point.at.delay - delay;
}

Fit WideSearch::estimate(StridedWindows windows, Complex* gain) {
  bank_.scan(windows);
  start_search();
  const SpectralLobe highest = bank_.highest_lobe();
  climb({highest.delay, highest.frequency}, windows);
  Fit best = keep_if_highest(gain);
  if (!(best.metric > 0 && best.metric < infinity)) return best;
  for (const SpectralLobe& lobe : bank_.lobes_above(best.metric)) {
    if (lobe.most <= best.metric) continue;
    climb({lobe.delay, lobe.frequency}, windows, best.metric);
    best = keep_if_highest(gain);
  }
  return best;
}

}  // namespace syncbound::detail
