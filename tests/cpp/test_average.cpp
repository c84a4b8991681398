// Tests the bounds that are averaged over channels. The expected values are rows of
// tests/data/averaged.json and peers.json.
#include "support.hpp"

namespace {

// Averages only a few packets at a fixed s, because sanitizers make each packet slow.
sb::Estimate bound(const sb::Link& link, double snr_db, double s,
                   sb::Method method = sb::Method::saddlepoint) {
  sb::ErrorOptions options;
  options.s = s;
  options.method = method;
  options.samples = 3000;
  return sb::error_probability(link, snr_db, options);
}

void check_agrees(const sb::Estimate& estimate, double value, double std_error) {
  CHECK(estimate.std_error < 0.2 * estimate.value);
  CHECK(std::abs(estimate.value - value) < 4 * std::hypot(estimate.std_error, std_error));
  CHECK(estimate.interval.low < estimate.value);
  CHECK(estimate.interval.high > estimate.value);
}

sb::Link reference_link(sb::Sync sync, sb::Slip slip = sb::Slip::decode) {
  sb::Link link = make_link();
  link.pilots = {-1, -1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1, -1};
  link.data_interference = false;
  link.sync = sync;
  link.slip = slip;
  return link;
}

}  // namespace

TEST_CASE("every kind of synchronization matches the reference") {
  check_agrees(bound(reference_link(sb::Sync::perfect), 8.45, 1), 1.3785e-6, 6.56e-9);
  check_agrees(bound(reference_link(sb::Sync::known_delay), 8.45, 0.7), 5.2222e-6, 2.74e-8);
  check_agrees(bound(reference_link(sb::Sync::joint, sb::Slip::packet), 8.45, 0.7), 1.3071e-5,
               1.2e-7);
  check_agrees(bound(reference_link(sb::Sync::per_block, sb::Slip::erase), 10, 0.5), 1.0301e-5,
               1.11e-7);
}

TEST_CASE("a false lock on data causes an error floor") {
  sb::Link link = make_link(288, 2, 7);
  link.pilots = {-1, 1, -1, 1, 1, 1, -1};
  const sb::Estimate estimate = bound(link, 25, 0.5);
  check_agrees(estimate, 2.986e-3, 6.1e-5);
  CHECK(estimate.slip_share > 0.9);
}

TEST_CASE("a Gaussian timing error of zero is perfect synchronization") {
  sb::Link link = reference_link(sb::Sync::per_block);
  link.timing_std = 0;
  check_agrees(bound(link, 8.45, 1), 1.3785e-6, 6.56e-9);
}

TEST_CASE("QPSK on two antennas matches a direct simulation") {
  sb::Link link = make_link(288, 4, 6);
  link.sync = sb::Sync::known_delay;
  link.constellation = sb::constellation("qpsk");
  link.antennas = 2;
  check_agrees(bound(link, -2, 1), 0.01519, 0.00018);
}

TEST_CASE("under Rician fading, the Monte Carlo method agrees with the saddlepoint method") {
  sb::Link link = make_link();
  link.rician_k = 2;
  const sb::Estimate saddlepoint = bound(link, -4, 0.6);
  check_agrees(bound(link, -4, 0.6, sb::Method::monte_carlo), saddlepoint.value,
               saddlepoint.std_error);
}

TEST_CASE("an optimised s beats a fixed one, and the average stops at its tolerance") {
  sb::ErrorOptions options;
  options.rtol = 0.1;
  const sb::Link link = reference_link(sb::Sync::known_delay);
  const sb::Estimate best = sb::error_probability(link, 2, options);
  CHECK(best.converged);
  CHECK(best.warning.empty());
  CHECK(best.std_error <= 0.1 * best.value);
  CHECK(best.interval.high < bound(link, 2, 5).interval.low);
}

TEST_CASE("an average that reaches max_samples does not converge, and warns") {
  sb::ErrorOptions options;
  options.s = 1;
  options.rtol = 1e-3;
  options.max_samples = 2000;
  const sb::Estimate estimate =
      sb::error_probability(reference_link(sb::Sync::perfect), 2, options);
  CHECK_FALSE(estimate.converged);
  CHECK(doctest::Contains("max_samples").checkWith(estimate.warning.c_str()));
}

TEST_CASE("the general sampler and the plain sampler agree with the tilted sampler") {
  sb::Link link = make_link(24, 1, 3, 4);
  link.max_delay = link.upsampling = 2;
  const sb::Estimate tilted = bound(link, 25, 0.5);
  for (const sb::Sampler sampler : {sb::Sampler::general, sb::Sampler::plain}) {
    sb::ErrorOptions options;
    options.s = 0.5;
    options.sampler = sampler;
    options.rtol = 0.15;
    const sb::Estimate estimate = sb::error_probability(link, 25, options);
    CHECK(estimate.sampler == sampler);
    CHECK(estimate.check == sb::Check::passed);
    check_agrees(estimate, tilted.value, tilted.std_error);
  }
}

TEST_CASE("without fading, the bound and the converse match published programs") {
  const sb::Link link = awgn_link(128, 64);
  CHECK(bound(link, -0.0103, 1).value == near(3.09284e-3, 0.01));
  CHECK(sb::converse(link, -0.0103).value == near(3.06e-5, 0.05));
}

TEST_CASE("with fading, the converse lies below the RCUs bound") {
  const sb::Link link = reference_link(sb::Sync::perfect);
  sb::ConverseOptions options;
  options.samples = 500;
  const sb::Estimate converse = sb::converse(link, 2, options);
  CHECK(converse.value > 0);
  CHECK(converse.interval.high < bound(link, 2, 1).interval.low);
}

TEST_CASE("bad options are refused") {
  sb::ErrorOptions options;
  options.rtol = 0;
  CHECK_REFUSED(sb::error_probability(make_link(), 0, options), "rtol");
  options = {};
  options.time_limit = -1;
  CHECK_REFUSED(sb::error_probability(make_link(), 0, options), "time_limit");
  CHECK_REFUSED(sb::error_probability(make_link(), infinity), "snr_db");
  CHECK_REFUSED(bound(make_link(), 0, -1), "s is -1");
  CHECK_REFUSED(bound(make_link(), 0, 1, sb::Method{9}), "method");
}
