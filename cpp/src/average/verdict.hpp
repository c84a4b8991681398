// Turns a tally into an estimate, and decides whether it can be trusted.
#pragma once

#include "average/averager.hpp"

namespace syncbound::detail {

struct Verdict {
  Estimate estimate;
  double shortfall;  // how many times the packets so far would probably be enough
};

Verdict judge(const Scene& scene, const Design& design, const Tally& tally, const Goal& goal);

// For a value that has no sampling error.
Estimate exact_estimate(double value);

}  // namespace syncbound::detail
