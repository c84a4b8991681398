#include "receiver/synchronizer/filter_bank.hpp"

#include "model/pulse.hpp"

namespace syncbound::detail {

FilterBank::FilterBank(const SearchGrid& grid, const Receiver& receiver, int reach)
    : scratch_(grid.size().window + grid.size().delays + 4 * batch_size) {
  make_matched_filters(receiver, reach, grid.size().phases);
  plan_runs(grid);
}

void FilterBank::make_matched_filters(const Receiver& receiver, int reach, int phases) {
  const PulseShape shape(receiver);
  const int upsampling = receiver.upsampling;
  const auto [first, last] = shape.sample_range(reach, upsampling);
  for (int i = first; i <= last; ++i) tap_offsets_.push_back(i);
  for (int phase = 0; phase < phases; ++phase) {
    const double fraction = static_cast<double>(phase) / phases;
    for (const int i : tap_offsets_)
      taps_.push_back({shape.sample(i, fraction, upsampling) / std::sqrt(upsampling), 0});
  }
}

void FilterBank::plan_runs(const SearchGrid& grid) {
  // A gap of up to this many samples is filtered too, as short runs leave the vectors half empty.
  constexpr int bridged_gap = 8;
  const GridSize& size = grid.size();
  const auto samples_per_pilot = static_cast<int>(divide_up(size.delays, size.phases));
  int earlier_samples = 0;  // in the runs before the last
  for (const int position : grid.positions()) {
    if (runs_.empty() || position > runs_.back().first + runs_.back().count + bridged_gap) {
      earlier_samples += runs_.empty() ? 0 : runs_.back().count;
      runs_.push_back({position, 0});
    }
    SampleRun& run = runs_.back();
    run.count = position + samples_per_pilot - run.first;
    pilot_offsets_.push_back((earlier_samples + position - run.first) * size.phases);
  }
  filtered_.resize((earlier_samples + runs_.back().count) * size.phases + 2 * batch_size);
}

void FilterBank::scan(StridedWindows windows, SearchGrid& grid) {
  const GridSize& size = grid.size();
  const int taps = length(tap_offsets_);
  Pair<double>* scratch = scratch_.data();
  grid.clear();
  for (int window = 0; window < size.windows; ++window) {
    Pair<double>* filtered = filtered_.data();
    for (const SampleRun& run : runs_) {
      for (int phase = 0; phase < size.phases; ++phase) {
        kernel_->filter({&taps_[phase * taps], tap_offsets_.data(), taps, true},
                        windows.pairs(window) + run.first, run.count, scratch);
        for (int i = 0; i < run.count; ++i) filtered[i * size.phases + phase] = scratch[i];
      }
      filtered += run.count * size.phases;
    }
    for (int index = 0; index < size.frequencies; ++index) {
      kernel_->add_power(grid.taps(index, pilot_offsets_), filtered_.data(), size.delays, scratch,
                         grid.row(index));
    }
  }
}

}  // namespace syncbound::detail
