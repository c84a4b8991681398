#include "sampling/measurement/curve_drop.hpp"

namespace syncbound::detail {
namespace {

constexpr int most_probes_per_end = 32;

RoughEstimate sum_of(const std::vector<RoughEstimate>& parts) {
  RoughEstimate sum = {-infinity, 0};
  for (const RoughEstimate& part : parts) sum.log_value = log_add(sum.log_value, part.log_value);
  for (const RoughEstimate& part : parts)
    sum.error = std::hypot(sum.error, part.error * std::exp(part.log_value - sum.log_value));
  return sum;
}

}  // namespace

CurveDrop probe_curve_drop(RareEventSampler& sampler, double centre_db, double width_db,
                           double packets) {
  sampler.move_to(centre_db - width_db / 2);
  std::vector<RoughEstimate> at_low_snr;
  double spent = 0;
  do {
    const Probe probe = sampler.probe(length(at_low_snr));
    at_low_snr.push_back(probe.rough);
    spent += probe.packets;
  } while (2 * spent < packets && length(at_low_snr) < most_probes_per_end);

  sampler.move_to(centre_db + width_db / 2);
  std::vector<RoughEstimate> at_high_snr(at_low_snr.size());
  for (int key = 0; key < length(at_high_snr); ++key) at_high_snr[key] = sampler.probe(key).rough;

  sampler.move_to(centre_db);
  const RoughEstimate start = sum_of(at_low_snr);
  const RoughEstimate end = sum_of(at_high_snr);
  return {start.log_value - end.log_value, std::hypot(start.error, end.error)};
}

}  // namespace syncbound::detail
