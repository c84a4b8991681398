// The tables from which the kernels draw a Proposal and weigh their draws.
#pragma once

#include "kernels/kernels.hpp"

namespace syncbound::detail {

LawDensity density_of(const GroupModel& model, const GainLaw& law);

// With no tilt of the data.
Mixture tabulate(const GroupModel& model, const Proposal& proposal);

}  // namespace syncbound::detail
