// Tests the searches over the SNR, the payload and the pilot count, and the loss budget. It also
// tests the callbacks of detection_threshold and conditional_error.
#include "support.hpp"

TEST_CASE("the required SNR inverts a published value") {
  sb::SnrOptions options;
  options.s = 1;
  const sb::RequiredSnr found = sb::required_snr(awgn_link(128, 64), 3.09284e-3, options);
  CHECK(found.converged);
  CHECK(std::abs(found.snr_db - -0.0103) < 0.02);
}

TEST_CASE("under fading, the bound at the required SNR is the target") {
  sb::SnrOptions options;
  options.atol_db = 0.2;
  const sb::RequiredSnr found = sb::required_snr(make_link(), 1e-2, options);
  CHECK(found.converged);
  CHECK(found.std_error_db <= 0.2);

  sb::ErrorOptions check;
  check.s = found.estimate.s;
  check.samples = 3000;
  check.seed = 1;
  const sb::Estimate estimate = sb::error_probability(found.link, found.snr_db, check);
  CHECK(std::abs(estimate.value - 1e-2) <
        4 * std::hypot(estimate.std_error, found.estimate.std_error));
}

TEST_CASE("a target that no SNR meets gives infinity and a warning") {
  const sb::RequiredSnr found = sb::required_snr(awgn_link(32, 30), 1e-3);
  CHECK(found.snr_db == infinity);
  CHECK_FALSE(found.converged);
  CHECK_FALSE(found.warning.empty());
  CHECK(found.estimate.value > 1e-3);
}

TEST_CASE("the largest payload meets the target, and one more bit does not") {
  const sb::MaxBits found = sb::max_bits(awgn_link(128, 1), 0, 1e-3);
  CHECK(found.converged);
  CHECK(found.link.bits == found.bits);
  CHECK(sb::error_probability(found.link, 0).value <= 1e-3);
  CHECK(sb::error_probability(awgn_link(128, found.bits + 1), 0).value > 1e-3);
  CHECK(sb::max_bits(awgn_link(128, 1), -30, 1e-3).bits == 0);
}

TEST_CASE("the search over pilot counts rejects both too few and too many pilots") {
  sb::Link link = make_link();
  link.sync = sb::Sync::known_delay;
  sb::ErrorOptions options;
  options.rtol = 0.1;
  options.pilot_counts = {1, 15, 63};
  CHECK(sb::error_probability(link, 2, options).link.pilots == sb::default_pilots(15));
}

TEST_CASE("bad targets are refused") {
  CHECK_REFUSED(sb::required_snr(make_link(), 0), "target");
  CHECK_REFUSED(sb::max_bits(make_link(), 0, not_a_number), "target");
}

TEST_CASE("a loss budget ends at the link's own required SNR") {
  sb::Link link = make_link();
  link.sync = sb::Sync::known_delay;
  link.rician_k = infinity;
  sb::SnrOptions options;
  options.atol_db = 0.3;
  options.remedies = false;
  const sb::LossBudget budget = sb::loss_budget(link, 1e-1, options);
  REQUIRE(budget.steps.size() == 4);
  CHECK(budget.converged);
  CHECK(budget.steps.front().name == "converse");
  CHECK(budget.steps.back().name == "gain");
  CHECK(budget.steps.back().snr_db == sb::required_snr(link, 1e-1, options).snr_db);
  CHECK(budget.steps.back().snr_db > budget.steps.front().snr_db);
  CHECK_FALSE(budget.remedy.empty());
}

TEST_CASE("a loss budget measures what a second antenna would gain") {
  const sb::LossBudget budget = sb::loss_budget(awgn_link(128, 64), 1e-3);
  REQUIRE(budget.remedies.size() == 1);
  CHECK(budget.remedies[0].link.antennas == 2);
  CHECK(budget.remedies[0].gain_db == near(3.01, 0.02));
}

TEST_CASE("the computation of a detection threshold can be cancelled") {
  sb::Link link = make_link();
  link.blocks = 64;
  link.blocklength = 64 * 300;
  link.pilots = sb::default_pilots(63);
  link.antennas = 4;
  link.upsampling = 5;
  link.max_delay = 12;
  link.false_alarm = 1e-12;
  sb::RunOptions options;
  options.progress = [](const sb::Progress& /*progress*/) { return false; };
  CHECK_THROWS_AS(sb::detection_threshold(link, options), sb::Cancelled);
}

TEST_CASE("a conditional bound warns where it models strong ISI as noise") {
  sb::Link link = awgn_link(128, 64);
  link.pulse = sb::Pulse::rrc;
  std::string warning;
  sb::ConditionalOptions options;
  options.warn = [&](const std::string& message) { warning = message; };
  const std::vector<sb::Complex> gains = {1.0, 1.0};
  sb::conditional_error(link, 3, gains, gains, std::vector{0.0, 0.01}, 0.5, options);
  CHECK(warning.empty());
  sb::conditional_error(link, 3, gains, gains, std::vector{0.0, 0.2}, 0.5, options);
  CHECK(warning.find("1 of the 2 packets") != std::string::npos);
}
