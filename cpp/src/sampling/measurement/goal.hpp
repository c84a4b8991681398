// The goal of a measurement says when it may stop.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace syncbound::detail {

struct Goal {
  double rtol;                          // the relative standard error to reach
  std::optional<std::int64_t> samples;  // If set, this many packets are drawn, whatever the error.
  std::int64_t max_samples;

  // Warnings give advice in terms of the caller's own options. The first phrase says how to ask for
  // less precision, and is empty if the caller cannot. The second says how to make failures common.
  std::string less_precision_advice = "raise rtol";
  std::string more_failures_advice = "lower snr_db";

  // A search that is still unsure of its SNR sets this to its target. A measurement that would be
  // long, or that clearly misses the target, then stops early. Such a preliminary measurement lets
  // the search correct the SNR before it spends many packets.
  std::optional<double> search_target = std::nullopt;

  // The most packets that the measurement may evaluate.
  [[nodiscard]] std::int64_t allowed() const { return samples.value_or(max_samples); }
};

}  // namespace syncbound::detail
