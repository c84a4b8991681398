#include "receiver/synchronizer/search_grid.hpp"

#include "model/layout.hpp"
#include "model/symbols.hpp"

namespace syncbound::detail {

SearchGrid::SearchGrid(View<const Complex> pilots, const Receiver& receiver, const GridSize& size)
    : size_(size),
      pilots_(unit_norm(pilots)),
      amplitude_(std::sqrt(total_energy(pilots))),
      real_pilots_(is_real(pilots)),
      indices_(pilot_indices(length(pilots), receiver)),
      positions_(positions_in_window(indices_, receiver)),
      max_frequency_(size_.frequencies > 1 ? receiver.max_frequency_offset : 0),
      delay_step_(1.0 / (receiver.upsampling * size_.phases)),
      frequency_step_(2 * max_frequency_ / std::max(size_.frequencies - 1, 1)),
      stride_((size_.delays / batch_size + 2) * batch_size),
      metrics_(static_cast<std::size_t>(stride_) * size_.frequencies) {
  std::vector<Pair<double>> taps;
  taps.reserve(pilots_.size() * size_.frequencies);
  std::vector<Complex> rotated(pilots_.size());
  for (int index = 0; index < size_.frequencies; ++index) {
    rotate_symbols(pilots_, indices_, frequency(index), centre(), rotated.data());
    for (const Complex pilot : rotated) taps.push_back({pilot.real(), -pilot.imag()});
  }
  taps_ = std::make_shared<const std::vector<Pair<double>>>(std::move(taps));
}

double SearchGrid::frequency(double index) const {
  const int middle = size_.frequencies / 2;
  return middle == 0 ? 0 : max_frequency_ * std::clamp((index - middle) / middle, -1.0, 1.0);
}

Taps SearchGrid::taps(int frequency, const std::vector<int>& offsets) const {
  return {&(*taps_)[frequency * pilots_.size()], offsets.data(), size_.pilots,
          real_pilots_ && frequency == size_.frequencies / 2};
}

}  // namespace syncbound::detail
