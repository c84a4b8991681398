#include "receiver/synchronizer/sample_checks.hpp"

#include "model/layout.hpp"
#include "model/pulse.hpp"
#include "model/symbols.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

bool reads_every_sample(int pilots, const Receiver& receiver) {
  return PulseShape(receiver).margin() == 0 && pilot_span(pilots, receiver) < pilots;
}

// A sum is not finite if any of its terms is not. Two sums let the processor overlap the additions.
void check_samples_are_finite(View<const Complex> samples) {
  Complex even = 0;
  Complex odd = samples.size() % 2 == 1 ? samples[samples.size() - 1] : 0;
  for (std::size_t k = 1; k < samples.size(); k += 2) {
    even += samples[k - 1];
    odd += samples[k];
  }
  if (!is_finite(std::norm(even + odd))) check_entries("samples", samples);
}

void check_metric(double metric, View<const Complex> searched, View<const Complex> samples) {
  // Only a metric outside this range makes it worth reading the samples again.
  constexpr double huge_metric = 1e100;
  constexpr double tiny_metric = 1e-200;
  // Smaller samples could underflow when they are squared, and would then look like no signal.
  constexpr double least_sample = 1e-90;
  if (!(metric < huge_metric)) check_entries("samples", samples);
  if (metric > tiny_metric) return;
  const double largest = largest_magnitude(searched);
  if (largest > 0 && largest < least_sample) {
    refuse("the largest of a packet's samples", show(largest),
           "0 or at least " + show(least_sample));
  }
}

}  // namespace syncbound::detail
