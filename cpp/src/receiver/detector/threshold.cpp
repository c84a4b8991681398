#include "receiver/detector/threshold.hpp"

#include <syncbound/detection.hpp>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "receiver/detector/false_alarms.hpp"
#include "receiver/detector/gamma.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

// One window of the link, with nothing that the threshold does not depend on.
Link bare_window(const Link& link) {
  Link bare;
  bare.blocklength = link.blocklength / link.blocks;
  bare.blocks = 1;
  bare.pilots = unit_power(link.pilots);
  bare.pilot_places = pilot_indices(link);
  bare.data_interference = false;
  bare.pulse = link.pulse;
  bare.roll_off = link.roll_off;
  bare.upsampling = PulseShape(link).sufficient_upsampling(link.upsampling);
  bare.max_delay = link.max_delay;
  if (link.estimate_frequency && link.pilots.size() > 1)
    bare.max_frequency_offset = link.max_frequency_offset;
  bare.false_alarm = link.false_alarm;
  return bare;
}

}  // namespace

double detail::threshold_of(const Link& link, Workers& workers) {
  if (!link.false_alarm || !detects(link)) return 0;
  const int windows = link.blocks * link.antennas;
  const Link bare = bare_window(link);
  if (!has_delay(link) || (bare.max_delay == 0 && bare.max_frequency_offset == 0))
    return gamma_quantile(windows, *link.false_alarm);
  const int groups = link.sync == Sync::joint ? 1 : link.blocks;
  return sampled_threshold(bare, windows / groups, groups, workers);
}

double detail::Thresholds::of(const Link& link, Workers& workers) {
  if (!detects(link)) return 0;
  const Link bare = bare_window(link);
  const Key key = {bare.pilots, bare.max_delay, bare.max_frequency_offset, link.sync};
  for (const auto& [other, threshold] : known_) {
    if (other == key) return threshold;
  }
  return known_.emplace_back(key, threshold_of(link, workers)).second;
}

double detection_threshold(const Link& link) { return detection_threshold(link, {}); }

double detection_threshold(const Link& link, const RunOptions& options) {
  Workers workers(options);
  validate(link);
  if (!link.false_alarm) {
    refuse("false_alarm", "unset",
           "a probability from " + show(limit::least_false_alarm) + " to " +
               show(limit::false_alarm) + " to have a threshold");
  }
  return threshold_of(link, workers);
}

}  // namespace syncbound
