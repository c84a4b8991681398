// The maximum-likelihood search over delay and frequency offset, on the windows that share them.
#pragma once

#include <variant>

#include "receiver/synchronizer/rect_search.hpp"
#include "receiver/synchronizer/rrc_search.hpp"

namespace syncbound::detail {

// Throws if a metric is out of range because of its samples, the `count` from `first` on. A bad one
// is named by its place in `samples`.
void check_metric(double metric, View<const Complex> samples, const Complex* first,
                  std::size_t count);

// Whether a search reads every sample, so that a bad one shows in its metric.
bool reads_every_sample(int pilots, const Receiver& receiver);

// Throws for a sample that is not finite, several times as fast as check_entries.
void check_all_samples(View<const Complex> samples);

// It allocates only when it is made or copied.
class LikelihoodSearch {
 public:
  LikelihoodSearch(View<const Complex> pilots, const Receiver& receiver);

  // The global maximum. `gain` gets an entry for each window.
  Fit estimate(StridedWindows windows, Complex* gain) {
    return std::visit([&](auto& search) { return search.estimate(windows, gain); }, search_);
  }

 private:
  using Search = std::variant<RectSearch, RrcSearch>;
  Search search_;
};

}  // namespace syncbound::detail
