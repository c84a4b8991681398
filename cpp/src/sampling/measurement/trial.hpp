// A trial run is a small sample of packets that a sampler keeps in order to tune itself. Its
// packets never enter a measured value.
#pragma once

#include "bound/scorer.hpp"
#include "sampling/measurement/operating_point.hpp"

namespace syncbound::detail {

// A trial run's estimate of the bound.
struct RoughEstimate {
  double log_value = -infinity;
  double error = infinity;    // the standard error of log_value
  double effective_size = 0;  // the effective sample size of the failures
};

// A value whose log is below this is too small for a double.
constexpr double log_underflow = -700;

// A batch of packets as the decoder sees them, with their importance weights.
struct WeightedBatch {
  Batch<float> batch;
  Lanes<float> log_weight{};
};

// A packet's term is its importance weight times its conditional error bound. The mean of the terms
// estimates the link's bound, whichever s the packets are scored at.
struct Trial {
  explicit Trial(int packets);  // The count must be a multiple of batch_size.

  [[nodiscard]] int size() const { return length(log_terms); }

  // Stores batch number `index` and its terms.
  void set(int index, const WeightedBatch& batch, const Scores& scores);

  // Computes `rough` and `weights` once all the batches are set. The packets form independent
  // replicates of `replicate_size` packets each.
  void summarise(int replicate_size);

  std::vector<WeightedBatch> batches;
  std::vector<double> log_terms;
  std::vector<double> weights;  // the packets' weights in a fit: partly clipped terms that sum to 1
  double zeta = default_saddlepoint_guess;  // the start of the search for a packet's saddlepoint
  RoughEstimate rough;
};

// Returns exp(logs), scaled to sum to 1, after the `clipped` largest values have been lowered to
// the next largest (Koblents and Miguez, 2015).
std::vector<double> clipped_weights(const std::vector<double>& logs, int clipped);

}  // namespace syncbound::detail
