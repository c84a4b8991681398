// Measures how far the error curve drops over an interval of SNR, which gives the curve's slope.
#pragma once

#include "sampling/measurement/rare_event_sampler.hpp"

namespace syncbound::detail {

struct CurveDrop {
  double nats;   // the decrease in the log of the bound
  double error;  // the standard error of `nats`
};

// Probes both ends of the interval with the same random numbers, and leaves the sampler at
// `centre_db`. Each end gets at least one probe, and all probes together about `packets` packets.
CurveDrop probe_curve_drop(RareEventSampler& sampler, double centre_db, double width_db,
                           double packets);

}  // namespace syncbound::detail
