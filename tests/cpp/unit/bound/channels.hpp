// Channel realizations for the tests of this folder, and their bounds with a chosen accuracy.
#pragma once

#include <numeric>
#include <vector>

#include "bound/conditional_error.hpp"
#include "support.hpp"

namespace bound_tests {

using sb::detail::Accuracy;
using sb::detail::Evaluation;

// The arrays have the shapes of the arguments of sb::conditional_error.
struct Channels {
  std::vector<sb::Complex> gain;
  std::vector<sb::Complex> gain_estimate;
  std::vector<double> timing_error;
  std::vector<double> frequency_error;
};

// Draws pilot windows, and returns their channels with the errors that the synchronizer makes.
inline Channels estimated_channels(const sb::Link& link, double snr_db, int packets) {
  const sb::ReceivedPilots received = sb::receive_pilots(link, snr_db, packets);
  const sb::Synchronization found =
      sb::synchronize(received.samples, received.pilots, receiver_for(link));
  Channels channels = {received.gain, found.gain, found.delay, {}};
  for (std::size_t k = 0; k < found.delay.size(); ++k)
    channels.timing_error[k] -= received.delay[k];
  return channels;
}

inline std::vector<double> bounds(const sb::Link& link, const Evaluation& evaluation, double snr_db,
                                  const Channels& channels, double s) {
  return sb::detail::conditional_error(
      link, evaluation, snr_db,
      {channels.gain, channels.gain_estimate, channels.timing_error, channels.frequency_error}, s,
      {});
}

inline double mean(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

}  // namespace bound_tests
