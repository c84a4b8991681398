// The search for the minimum of a bound that rises again at a high SNR.
#include <doctest/doctest.h>

#include "questions/lowest_point.hpp"

TEST_CASE("a minimum between the tried SNRs is found, and a plain error floor has none") {
  using namespace syncbound::detail;
  const auto lowest_point = [](double rise_per_db, double log_target) {
    const auto estimate = [rise_per_db](double snr_db) {
      RoughEstimate rough{};
      rough.log_value = std::max(-snr_db / 2, -16 + rise_per_db * (snr_db - 32));
      return rough;
    };
    std::map<double, RoughEstimate> tried;
    for (const double snr_db : {0.0, 20.0, 80.0}) tried[snr_db] = estimate(snr_db);
    return find_lowest_point(tried, log_target, estimate);
  };
  CHECK(std::abs(lowest_point(0.3, -30).value_or(0) - 32) <= 4);
  CHECK(lowest_point(0.3, -9).value_or(0) == 20);  // That SNR already meets the target.
  CHECK(!lowest_point(0, -30).has_value());
}
