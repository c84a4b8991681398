#include "receiver/synchronizer/likelihood_search.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/pulse.hpp"
#include "support/check.hpp"

namespace syncbound::detail {

void check_metric(double metric, View<const Complex> samples, const Complex* first,
                  std::size_t count) {
  if (!(metric < 1e100)) check_entries("samples", samples);
  if (metric > 1e-200) return;
  // Samples so small that their squares underflow would silently look like no signal.
  double largest = 0;
  for (std::size_t k = 0; k < count; ++k) largest = std::max(largest, std::abs(first[k]));
  if (largest > 0 && largest < 1e-90) {
    refuse("the largest of a packet's samples", show(largest), "0 or at least 1e-90");
  }
}

bool reads_every_sample(int pilots, const Receiver& receiver) {
  return !PulseShape(receiver).band_limited() && pilot_span(pilots, receiver) < pilots;
}

void check_all_samples(View<const Complex> samples) {
  Complex even = 0;
  Complex odd = samples.size() % 2 == 1 ? samples[samples.size() - 1] : 0;
  for (std::size_t k = 1; k < samples.size(); k += 2) {
    even += samples[k - 1];
    odd += samples[k];
  }
  if (!is_finite(std::norm(even + odd))) check_entries("samples", samples);
}

LikelihoodSearch::LikelihoodSearch(View<const Complex> pilots, const Receiver& receiver)
    : search_(!PulseShape(receiver).band_limited() ? Search(RectSearch(pilots, receiver))
                                                   : Search(RrcSearch(pilots, receiver))) {}

}  // namespace syncbound::detail
