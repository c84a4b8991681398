// A source is what a tuned sampler gives to a measurement: a supply of independent replicates of
// weighted packets.
#pragma once

#include <functional>
#include <optional>

#include "sampling/measurement/running_sums.hpp"
#include "sampling/measurement/trial.hpp"
#include "sampling/measurement/typical_failures.hpp"

namespace syncbound::detail {

// Adds the first `lanes` packets of a batch to a replicate's sums. `scores` are the quick scores.
using Tally = std::function<void(const WeightedBatch& batch, const Scores& scores, int lanes,
                                 int worker, ReplicateSums& replicate)>;

// The consecutive replicates of one task. The measurement sets each replicate's index and packet
// count, and the sampler fills in the sums.
using Replicates = std::vector<ReplicateSums>;

// One additive part of the value, which is estimated by the mean of its own replicates.
struct Stratum {
  // Runs the tasks in parallel. Each task passes its packets to `tally`, and then calls `done`.
  using Draw = std::function<void(std::vector<Replicates>& tasks, const Tally& tally,
                                  const std::function<void(std::int64_t task)>& done)>;

  Draw draw;
  std::function<int(std::int64_t index)> replicate_size;  // in packets
  std::int64_t least_replicates;                          // Fewer give an unreliable error bar.
  int replicates_per_call = 1;  // A task should have at least this many replicates.
  bool divisible = true;        // whether a replicate may have fewer packets than its size
  // A replicate with a mean term this large, relative to the scale, may be missing by chance.
  double unseen_term = 0;
  // The independent draws that one replicate counts for, if it is itself a mean of many.
  double draws_per_replicate = 1;
};

struct Source {
  Sampler sampler;
  double s;
  double log_scale;             // the log of the rough value by which all terms are divided
  double packet_cost;           // the approximate nanoseconds per packet on a laptop
  double least_packets;         // the size of the smallest measurement
  std::vector<Stratum> strata;  // The first stratum must be divisible.

  // Makes a trial run with the source's tuning.
  std::function<Trial(int packets, const Random& random)> trial;

  // If nothing will check the value, this is the share of the draws that come from the link's own
  // distribution, which must be numerous enough for the rule of three. Otherwise it is 0.
  double plain_share = 0;

  // The region in which the sampler expects failures, which the cross-check needs.
  std::optional<TypicalFailures> typical_failures = std::nullopt;

  // If set, this adapts the sampler to a replicate that had a surprisingly large term. Only later
  // replicates change, so the measurement stays unbiased.
  std::function<void(std::int64_t replicate)> learn_from = nullptr;

  // If set, this improves the sampler with the failures of a replicate of the last stratum. `work`
  // is the packets that the measurement would need, times its rtol squared. If it returns true,
  // this source must not be used again.
  std::function<bool(std::int64_t replicate, double work)> retune = nullptr;

  // If set, this returns a new last stratum, for a value that is only this part of the rough one.
  std::function<Stratum(double part)> last_stratum_for = nullptr;
};

// A smaller probability is reported as 0, with an upper limit.
constexpr double smallest_probability = 1e-300;

// Returns the Source::log_scale for a rough value, which may have underflowed.
inline double log_scale(double log_value) {
  return std::max(log_value, std::log(smallest_probability));
}

// Returns exp(log_term), capped so that its fourth power is finite. A term that reaches the cap
// ruins the error bar anyway.
inline double capped_term(double log_term) {
  constexpr double largest_log_term = 150;
  return std::exp(std::min(log_term, largest_log_term));
}

}  // namespace syncbound::detail
