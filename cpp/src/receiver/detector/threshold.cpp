#include "receiver/detector/threshold.hpp"

#include <syncbound/detection.hpp>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/link_checks.hpp"
#include "receiver/detector/false_alarms.hpp"
#include "receiver/detector/gamma.hpp"
#include "receiver/detector/tracking_threshold.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

// Returns a link that has one of the given link's pilot windows, and only the fields on which the
// threshold depends.
Link single_window_link(const Link& link) {
  Link window;
  window.blocklength = link.blocklength / link.blocks;
  window.blocks = 1;
  window.pilots = unit_power(link.pilots);
  window.pilot_places = pilot_indices(link);
  window.data_interference = false;
  window.pulse = link.pulse;
  window.roll_off = link.roll_off;
  window.upsampling = link.upsampling;
  window.max_delay = link.max_delay;
  // With a single pilot, the metric is the same at every frequency offset of a narrow range.
  if (has_wide_range(link) || (link.estimate_frequency && link.pilots.size() > 1))
    window.max_frequency_offset = link.max_frequency_offset;
  window.false_alarm = link.false_alarm;
  return with_sufficient_upsampling(window, false);
}

}  // namespace

double detail::threshold_of(const Link& link, Workers& workers) {
  if (!has_detector(link)) return 0;
  if (has_tracking_synchronizer(link)) return tracking_threshold(link, workers);
  const int windows = link.blocks * link.antennas;
  const Link window = single_window_link(link);
  // With a single hypothesis there is no maximum to take, and the metric has a Gamma distribution.
  if (!has_delay(link) || (window.max_delay == 0 && window.max_frequency_offset == 0))
    return gamma_quantile(windows, *link.false_alarm);
  const int groups = groups_per_packet(receiver_of(link));
  return sampled_threshold(window, windows / groups, groups, workers);
}

double detail::Thresholds::of(const Link& link, Workers& workers) {
  if (!has_detector(link)) return 0;
  const Link window = single_window_link(link);
  const Key key = {window.pilots, window.max_delay, window.max_frequency_offset, link.sync,
                   has_tracking_synchronizer(link)
                       ? std::array{link.doppler, link.phase_noise, link.max_frequency_drift}
                       : std::array<double, 3>{}};
  for (const auto& [other, threshold] : known_) {
    if (other == key) return threshold;
  }
  return known_.emplace_back(key, threshold_of(link, workers)).second;
}

double detection_threshold(const Link& link) { return detection_threshold(link, {}); }

double detection_threshold(const Link& link, const RunOptions& options) {
  Workers workers(options);
  validate(link);
  check_not_ofdm(link, "for detection_threshold, as OFDM has no detector");
  if (!link.false_alarm) {
    refuse("false_alarm", "unset",
           "a probability from " + show(limit::least_false_alarm) + " to " +
               show(limit::false_alarm) + " to have a threshold");
  }
  return threshold_of(link, workers);
}

}  // namespace syncbound
