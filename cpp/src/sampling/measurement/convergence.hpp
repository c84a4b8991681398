// Turns running sums into an estimate, and decides whether its error bar can be trusted.
#pragma once

#include <optional>
#include <string>
#include <syncbound/error_probability.hpp>

#include "sampling/measurement/source.hpp"

namespace syncbound::detail {

// When a measurement ends.
struct Goal {
  double rtol;
  std::optional<std::int64_t> samples;
  std::int64_t max_samples;
  // For advice in terms of the caller's own options: how to ask for less precision, if it can, and
  // for commoner failures.
  std::string looser = "raise rtol";
  std::string commoner = "lower snr_db";
  // The value that a search hopes for, while it is unsure of the place. A measurement that is long
  // or off the mark then stops early, so that the search can move first.
  std::optional<double> scouts_for = std::nullopt;

  [[nodiscard]] std::int64_t allowed() const { return samples.value_or(max_samples); }
};

void check_goal(const Goal& goal);

// The log of what a measurement's terms are divided by, for a rough value.
double log_scale(double log_value);

struct Diagnosis {
  Estimate estimate;
  // For each stratum: how many times its packets so far would probably be enough.
  std::vector<double> shortfalls;
  bool telling = false;  // whether enough failed for the interval to have an upper end
};

// `sums` has one entry for each stratum. `remedy` says how to get more packets.
Diagnosis judge(const Source& source, const std::vector<RunningSums>& sums, const Goal& goal,
                const std::string& remedy);

// With 97.5% confidence, the mean of terms between 0 and 1 is under this.
double upper_limit(double total, double count);

// For a value that has no sampling error. Unless it `may_vanish`, a value of 0 has underflowed.
Estimate exact_estimate(double value, bool may_vanish);

}  // namespace syncbound::detail
