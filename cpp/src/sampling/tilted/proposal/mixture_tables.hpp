// The tables from which the kernels draw a Proposal and weigh their draws.
#pragma once

#include "sampling/tilted/proposal/kernel.hpp"

namespace syncbound::detail {

inline GainLaw plain_law(const GroupModel& model) {
  return {1, model.gain_mean, model.gain_variance, 0, 0, 0.5F, 0.5F, 1};
}

LawDensity density_of(const GroupModel& model, const GainLaw& law);

// With no tilt of the data.
Mixture tabulate(const GroupModel& model, const Proposal& proposal);

}  // namespace syncbound::detail
