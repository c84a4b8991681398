// A trial run: packets that are kept, to learn from. None of them enters a reported value.
#pragma once

#include "bound/scorer.hpp"

namespace syncbound::detail {

// A log with its standard error.
struct RoughEstimate {
  double log_value = -infinity;
  double error = infinity;
  double effective_size = 0;  // the effective sample size of the failures
};

// Under this, a value is too small for a double.
constexpr double log_underflow = -700;

// Packets as the decoder faces them, with their importance weights.
struct WeightedBatch {
  Batch<float> batch;
  Lanes<float> log_weight{};
};

// The mean of its packets' weights times their bounds estimates the link's bound, at any s.
struct Trial {
  explicit Trial(int packets);  // a multiple of batch_size

  [[nodiscard]] int size() const { return length(log_terms); }

  void set(int index, const WeightedBatch& batch, const Scores& scores);
  // Works out `weights` and `rough`. Runs of `unit` packets are independent of each other.
  void summarise(int unit);

  std::vector<WeightedBatch> batches;
  std::vector<double> log_terms;  // of weight * bound
  std::vector<double> weights;    // for learning: the terms, partly clipped, and normalised
  double zeta = 0.5;              // where a search for a packet's saddlepoint should start
  RoughEstimate rough;
};

// exp(logs), with the `clipped` largest cut down to the next, scaled to add up to 1 (Koblents and
// Miguez, 2015).
std::vector<double> clipped_weights(const std::vector<double>& logs, int clipped);

}  // namespace syncbound::detail
