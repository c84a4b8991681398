// What a sampler gives a measurement: independent units of weighted packets, with its tuning fixed.
#pragma once

#include <functional>
#include <optional>

#include "sampling/measurement/running_sums.hpp"
#include "sampling/measurement/trial.hpp"
#include "sampling/measurement/typical_failures.hpp"

namespace syncbound::detail {

// Adds the terms of a batch's first `lanes` packets, with their quick scores, to a unit's sums.
using Tally = std::function<void(const WeightedBatch& batch, const Scores& scores, int lanes,
                                 int worker, UnitSums& unit)>;

// Units that follow each other. Each comes with its index and its packets, and is to be filled.
using Replicates = std::vector<UnitSums>;

// One part of the value, which is the mean of its units.
struct Stratum {
  // Each task tallies its units' packets, and then says that it is done.
  using Draw = std::function<void(std::vector<Replicates>& tasks, const Tally& tally,
                                  const std::function<void(std::int64_t task)>& done)>;

  Draw draw;
  std::function<int(std::int64_t index)> replicate_size;
  std::int64_t least_replicates;  // for an error bar that is itself sure
  int together = 1;               // the units that should be in one task
  bool divisible = true;          // whether a unit can have fewer packets than its size
  // A unit's term, relative to the scale, that may be missing just by chance.
  double unseen_term = 0;
  double worth = 1;  // the independent draws that a unit counts for, if it is a mean of many
};

struct Source {
  Sampler sampler;
  double s;
  double log_scale;             // of a rough value, which the terms are divided by
  double packet_cost;           // about its nanoseconds on a laptop
  double least_packets;         // of a measurement
  std::vector<Stratum> strata;  // The first is divisible.
  std::function<Trial(int packets, const Random& random)> trial;
  // If nothing checks the draws, this share of them comes from the link's own distribution, and
  // must be enough for the rule of three. Otherwise it is 0.
  double plain_share = 0;
  std::optional<TypicalFailures> usual = std::nullopt;
  // If set, it adapts the units to come to one that had a large term. That leaves them unbiased.
  std::function<void(std::int64_t unit)> learn_from = nullptr;
};

}  // namespace syncbound::detail
