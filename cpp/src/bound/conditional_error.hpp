// The bound for channel realizations that the caller gives. The public function conditional_error
// always evaluates precisely. This form takes any Evaluation, so that the unit tests can compare
// the fast methods with the plain ones.
#pragma once

#include "bound/evaluation.hpp"

namespace syncbound::detail {

// The arrays have the shapes of the public function's arguments.
struct GivenChannels {
  View<const Complex> gain;
  View<const Complex> gain_estimate;
  View<const double> timing_error;
  View<const double> frequency_error;  // An empty array stands for no residual CFO.
};

std::vector<double> conditional_error(const Link& link, Evaluation bound, double snr_db,
                                      const GivenChannels& channels, double s,
                                      const ConditionalOptions& options);

}  // namespace syncbound::detail
