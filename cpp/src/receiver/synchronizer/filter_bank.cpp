#include "receiver/synchronizer/filter_bank.hpp"

#include "model/layout.hpp"
#include "model/pulse.hpp"

namespace syncbound::detail {
namespace {

// Shorter gaps, in samples, are filtered too: short stretches leave the vectors half empty.
constexpr int least_segment_gap = 8;

}  // namespace

FilterBank::FilterBank(const SearchGrid& grid, const Receiver& receiver, int reach)
    : scratch_(grid.size().window + grid.size().delays + 4 * batch_size) {
  const GridSize& size = grid.size();
  const PulseShape shape(receiver);
  const int upsampling = receiver.upsampling;
  const bool smooth = shape.band_limited();
  for (int i = smooth ? -reach * upsampling : 0; i <= (smooth ? reach : 1) * upsampling; ++i)
    tap_offsets_.push_back(i);
  for (int phase = 0; phase < size.phases; ++phase) {
    const double fraction = static_cast<double>(phase) / size.phases;
    for (const int i : tap_offsets_) {
      const double held = i == 0 ? 1 - fraction : i == upsampling ? fraction : 1;
      const double height = smooth ? shape.at((i - fraction) / upsampling) : held;
      taps_.push_back({height / std::sqrt(upsampling), 0});
    }
  }
  const auto each = static_cast<int>(divide_up(size.delays, size.phases));
  int before = 0;  // the samples in earlier stretches
  for (const int centre :
       sample_offsets(grid.indices(), grid.indices().front() - shape.margin(), upsampling)) {
    if (segments_.empty() ||
        centre > segments_.back().first + segments_.back().count + least_segment_gap) {
      before += segments_.empty() ? 0 : segments_.back().count;
      segments_.push_back({centre, 0});
    }
    segments_.back().count = centre + each - segments_.back().first;
    pilot_offsets_.push_back((before + centre - segments_.back().first) * size.phases);
  }
  filtered_.resize((before + segments_.back().count) * size.phases + 2 * batch_size);
}

void FilterBank::scan(StridedWindows windows, SearchGrid& grid) {
  const GridSize& size = grid.size();
  const int taps = length(tap_offsets_);
  Pair<double>* scratch = scratch_.data();
  grid.clear();
  for (int window = 0; window < size.windows; ++window) {
    Pair<double>* filtered = filtered_.data();
    for (const Segment& segment : segments_) {
      for (int phase = 0; phase < size.phases; ++phase) {
        kernel_->filter({&taps_[phase * taps], tap_offsets_.data(), taps, true},
                        windows.pairs(window) + segment.first, segment.count, scratch);
        for (int i = 0; i < segment.count; ++i) filtered[i * size.phases + phase] = scratch[i];
      }
      filtered += segment.count * size.phases;
    }
    for (int index = 0; index < size.frequencies; ++index) {
      kernel_->add_power(grid.taps(index, pilot_offsets_), filtered_.data(), size.delays, scratch,
                         grid.row(index));
    }
  }
}

}  // namespace syncbound::detail
