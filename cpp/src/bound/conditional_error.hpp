// conditional_error for any Evaluation, so that tests can reach the plain and the cheaper paths.
#pragma once

#include "bound/scorer.hpp"

namespace syncbound::detail {

struct Channels {
  View<const Complex> gain;
  View<const Complex> gain_estimate;
  View<const double> timing_error;
  View<const double> frequency_error;  // may be empty
};

std::vector<double> conditional_error(const Link& link, const Evaluation& bound, double snr_db,
                                      const Channels& channels, double s,
                                      const ConditionalOptions& options);

}  // namespace syncbound::detail
