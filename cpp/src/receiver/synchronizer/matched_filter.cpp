#include "receiver/synchronizer/matched_filter.hpp"

#include <algorithm>

#include "support/numeric.hpp"

namespace syncbound::detail {

// The filter reaches this many symbols, divided by the roll-off, from its centre. That leaves out
// about 2e-4 of the pulse's energy, and at most 4e-4.
int search_filter_reach(PulseShape shape) {
  constexpr double reach_times_roll_off = 1.4;
  constexpr int least_reach = 3;
  const auto reach = static_cast<int>(std::ceil(reach_times_roll_off / shape.roll_off()));
  return std::min(std::max(reach, least_reach), shape.margin());
}

MatchedFilter::MatchedFilter(const Receiver& receiver, int reach, const std::vector<int>& positions,
                             int delays, int phases)
    : phases_(phases), last_phase_((delays - 1) % phases) {
  make_taps(receiver, reach);
  plan_runs(positions, delays);
}

void MatchedFilter::make_taps(const Receiver& receiver, int reach) {
  const PulseShape shape(receiver);
  const int upsampling = receiver.upsampling;
  const auto [first, last] = shape.sample_range(reach, upsampling);
  for (int i = first; i <= last; ++i) tap_offsets_.push_back(i);
  for (int phase = 0; phase < phases_; ++phase) {
    const double fraction = static_cast<double>(phase) / phases_;
    for (const int i : tap_offsets_)
      taps_.push_back({shape.sample(i, fraction, upsampling) / std::sqrt(upsampling), 0});
  }
}

void MatchedFilter::plan_runs(const std::vector<int>& positions, int delays) {
  // A gap of up to this many samples is filtered too, as short runs leave the vectors half empty.
  constexpr int bridged_gap = 8;
  const auto samples_per_pilot = static_cast<int>(divide_up(delays, phases_));
  int earlier_samples = 0;  // in the runs before the last
  for (const int position : positions) {
    if (runs_.empty() || position > runs_.back().first + runs_.back().count + bridged_gap) {
      earlier_samples += runs_.empty() ? 0 : runs_.back().count;
      runs_.push_back({position, 0});
    }
    SampleRun& run = runs_.back();
    run.count = position + samples_per_pilot - run.first;
    pilot_offsets_.push_back((earlier_samples + position - run.first) * phases_);
  }
  one_phase_.resize(earlier_samples + runs_.back().count);
  filtered_.resize(one_phase_.size() * phases_ + std::size_t{2} * batch_size);
}

double MatchedFilter::energy(int delay) const {
  double sum = 0;
  for (int tap = 0; tap < length(tap_offsets_); ++tap)
    sum += square(taps_[delay % phases_ * tap_offsets_.size() + tap].re);
  return sum;
}

// A rectangle at a whole sample has a last tap of 0, and the phases beyond the last delay are not
// needed. Leaving both out keeps the filter inside the window.
const Pair<double>* MatchedFilter::run(const Pair<double>* window) {
  Pair<double>* filtered = filtered_.data();
  for (const SampleRun& run : runs_) {
    for (int phase = 0; phase < phases_; ++phase) {
      const Pair<double>* taps = &taps_[phase * tap_offsets_.size()];
      const int tap_count = length(tap_offsets_) - (taps[tap_offsets_.size() - 1].re == 0 ? 1 : 0);
      const int count = run.count - (phase > last_phase_ ? 1 : 0);
      kernel_->filter({taps, tap_offsets_.data(), tap_count, true}, window + run.first, count,
                      one_phase_.data());
      for (int i = 0; i < count; ++i) filtered[i * phases_ + phase] = one_phase_[i];
    }
    filtered += std::ptrdiff_t{1} * run.count * phases_;
  }
  return filtered_.data();
}

}  // namespace syncbound::detail
