// The tilted sampler's error bar with no cross-check, and what the cross-check adds to it.
#include "averages.hpp"
#include "support.hpp"

namespace syncbound::detail {
namespace {

Link with_gaussian_timing(double timing_std) {
  Link link = make_link(288, 8, 0, 30);
  link.timing_std = timing_std;
  return link;
}

ErrorOptions tilted_options(double s, std::int64_t max_samples, int seed) {
  ErrorOptions options;
  options.sampler = Sampler::tilted;
  options.s = s;
  options.rtol = 0.1;
  options.max_samples = max_samples;
  options.seed = seed;
  options.threads = 1;
  return options;
}

TEST_CASE("the interval holds with a Gaussian timing error at a loose tolerance") {
  constexpr double snr_db = 6.5;
  const Link link = with_gaussian_timing(0.12);
  ErrorOptions precise;
  precise.rtol = 0.01;
  precise.seed = 100;
  const Estimate truth = error_probability(link, snr_db, precise);
  int covered = 0;
  for (int seed = 0; seed < 60; ++seed) {
    const Estimate run =
        average_without({}, link, snr_db, tilted_options(truth.s, 300'000, seed), CrossCheck::skip);
    covered += run.interval.low <= truth.value && truth.value <= run.interval.high ? 1 : 0;
    CHECK(std::abs(run.value - truth.value) < 4.5 * run.std_error);
  }
  CHECK(covered >= 51);  // At a true 94%, fewer than 51 of 60 has a probability of 0.003.
}

// The link must fail mostly by timing errors, whose components are switched off here.
void check_missed_timing_errors_are_found(const Link& link, double snr_db) {
  constexpr double s = 0.5;
  ComponentSet timing;
  for (int level = 0; level < timing_levels; ++level) timing.set(component_timing + level);
  timing.set(component_timing_error).set(component_peak_shift);

  ErrorOptions complete;
  complete.s = s;
  const Estimate truth = error_probability(link, snr_db, complete);

  // A run that stumbles on such a failure does not converge, so a few seeds are tried.
  Estimate unchecked;
  for (int seed = 0; seed < 5 && !unchecked.converged; ++seed) {
    unchecked =
        average_without(timing, link, snr_db, tilted_options(s, 30'000, seed), CrossCheck::skip);
  }
  REQUIRE(unchecked.converged);
  CHECK(unchecked.value < truth.value / 10);

  Estimate checked;
  for (int seed = 0; seed < 5 && checked.check == Check::skipped; ++seed) {
    checked =
        average_without(timing, link, snr_db, tilted_options(s, 300'000, seed), CrossCheck::run);
  }
  CHECK(checked.check == Check::failed);
  CHECK_FALSE(checked.converged);
  CHECK(checked.warning.find("a second, independent method finds") != std::string::npos);
  CHECK(checked.interval.high > truth.value / 2);

  ErrorOptions automatic = tilted_options(s, 10'000'000, 0);
  automatic.sampler = Sampler::automatic;
  automatic.rtol = 0.07;
  const Estimate mended = average_without(timing, link, snr_db, automatic, CrossCheck::run);
  CHECK(mended.converged);
  CHECK(mended.sampler == Sampler::general);
  const double std_error = std::hypot(mended.std_error, truth.std_error);
  CHECK(std_error < truth.value / 12);  // Then half the true value cannot pass the next check.
  CHECK(std::abs(mended.value - truth.value) < 4 * std_error);
}

TEST_CASE("the cross-check finds timing errors from noise that the mixture does not draw") {
  Link link = make_link(34, 1, 2, 1);
  link.max_delay = 1;
  link.data_interference = false;
  link.rician_k = infinity;
  check_missed_timing_errors_are_found(link, 14);
}

TEST_CASE("the cross-check finds Gaussian timing errors that the mixture does not draw") {
  check_missed_timing_errors_are_found(with_gaussian_timing(0.09), 9);
}

}  // namespace
}  // namespace syncbound::detail
