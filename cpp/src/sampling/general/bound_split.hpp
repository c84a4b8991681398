// The general sampler splits each packet's bound into two parts. The covered part is what an
// importance-sampled draw from the DrawMixture can hold without its term exceeding a cap. The
// excess is the rest, and sequential Monte Carlo measures it. docs/sampler.md has the formula.
#pragma once

#include <memory>

#include "sampling/general/draw_mixture.hpp"

namespace syncbound::detail {

struct BoundSplit {
  std::shared_ptr<const DrawMixture> mixture;
  double s;
  double log_cap;  // With an infinite cap, the whole bound is covered.

  // In these two functions, `log_error` is the packet's score, and `log_ratio` is the packet's
  // DrawMixture::log_ratio. The first gives a draw's importance weight, lowered to respect the cap.
  [[nodiscard]] double log_covered_weight(double log_error, double log_ratio) const {
    return std::min(-log_ratio, log_cap - log_error);
  }
  [[nodiscard]] double log_excess(double log_error, double log_ratio) const {
    const double log_covered_part = log_cap + log_ratio - log_error;
    return log_covered_part < 0 ? log_error + std::log(-std::expm1(log_covered_part)) : -infinity;
  }

  // Returns whether any packet can have a term above the cap.
  [[nodiscard]] bool has_excess() const { return log_cap + std::log(mixture->plain_share()) < 0; }
};

}  // namespace syncbound::detail
