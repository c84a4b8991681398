// The synchronizer's core: the maximum-likelihood estimate of the delay, the carrier frequency
// offset (CFO) and the gains of one synchronization group.
//
// The template v is the noiseless pilot window at a hypothesis of delay and CFO. The search
// maximises the metric, which is the sum over the group's windows y of |v^H y|^2 / |v|^2. The gain
// estimate of a window is then v^H y / |v|^2.
#pragma once

#include <variant>

#include "model/link.hpp"
#include "receiver/synchronizer/rect_search.hpp"
#include "receiver/synchronizer/rrc_search.hpp"
#include "receiver/synchronizer/wide_search.hpp"

namespace syncbound::detail {

// A search allocates memory only when it is constructed or copied. Each thread needs its own copy.
class LikelihoodSearch {
 public:
  LikelihoodSearch(View<const Complex> pilots, const Receiver& receiver,
                   Precision precision = Precision::exact)
      : search_(choose(pilots, receiver, precision)) {}

  // Returns the global maximum, and writes the gain estimate of each window to `gain`.
  Fit estimate(StridedWindows windows, Complex* gain) {
    return std::visit([&](auto& search) { return search.estimate(windows, gain); }, search_);
  }

 private:
  using Search = std::variant<RectSearch, RrcSearch, WideSearch>;

  static Search choose(View<const Complex> pilots, const Receiver& receiver, Precision precision) {
    if (has_wide_range(receiver)) return WideSearch(pilots, receiver, precision);
    if (PulseShape(receiver).band_limited()) return RrcSearch(pilots, receiver);
    return RectSearch(pilots, receiver);
  }

  Search search_;
};

}  // namespace syncbound::detail
