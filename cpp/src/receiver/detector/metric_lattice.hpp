// The likelihood metric of a still channel at every point of a grid of delays and carrier frequency
// offsets (CFOs), for any range of CFOs. The pulse is not truncated within the window's margin.
#pragma once

#include <variant>

#include "model/link.hpp"
#include "receiver/synchronizer/fft_bank.hpp"
#include "receiver/synchronizer/filter_bank.hpp"

namespace syncbound::detail {

class MetricLattice {
 public:
  MetricLattice(View<const Complex> pilots, const Receiver& receiver, const GridSize& size)
      : bank_(has_wide_range(receiver) ? Bank(FftBank({{unit_norm(pilots)}}, receiver, size,
                                                      PulseShape(receiver).margin()))
                                       : Bank(NarrowBank({pilots, receiver, size}, receiver))) {}

  [[nodiscard]] double delay(int index) const {
    return index * std::visit([](const auto& bank) { return bank.delay_step(); }, bank_);
  }
  [[nodiscard]] double frequency(int index) const {
    return std::visit([index](const auto& bank) { return bank.frequency(index); }, bank_);
  }

  // Calls `use(delay, frequency, metric)` with the indices of each point, frequency by frequency.
  // The metrics are not divided by the templates' energies, which are 1 for a band-limited pulse.
  template <class Use>
  void scan(StridedWindows windows, Use use) {
    const auto scan_bank = [&](auto& bank) {
      bank.scan(windows);
      for (int frequency = 0; frequency < bank.size().frequencies; ++frequency) {
        for (int delay = 0; delay < bank.size().delays; ++delay)
          use(delay, frequency, bank.metric(delay, frequency));
      }
    };
    std::visit(scan_bank, bank_);
  }

 private:
  struct NarrowBank : SearchGrid {
    NarrowBank(SearchGrid grid, const Receiver& receiver)
        : SearchGrid(std::move(grid)), filters(*this, receiver, PulseShape(receiver).margin()) {}
    void scan(StridedWindows windows) { filters.scan(windows, *this); }

    FilterBank filters;
  };
  using Bank = std::variant<NarrowBank, FftBank>;

  Bank bank_;
};

}  // namespace syncbound::detail
