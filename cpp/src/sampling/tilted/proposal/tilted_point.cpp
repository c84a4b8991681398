#include "sampling/tilted/proposal/tilted_point.hpp"

#include "model/layout.hpp"

namespace syncbound::detail {

TiltedPoint::TiltedPoint(const OperatingPoint& point)
    : OperatingPoint(point),
      tables(
          std::make_shared<GroupTables>(link, static_cast<bool>(synchronizer), bound.least_metric)),
      targets(std::make_shared<DataTargets>(*tables)) {
  move_to(snr_db);
}

void TiltedPoint::move_to(double new_snr_db) {
  snr_db = new_snr_db;
  model = tables->model(snr_db);
  false_lock = plan_false_lock(*targets, model, pooled() && link.slip == Slip::decode);
}

bool TiltedPoint::has_many_blocks() const {
  constexpr int many_blocks = 256;
  return link.blocks > many_blocks && !has_delay(link);
}

double TiltedPoint::packet_cost() const {
  // These are nanoseconds for each of the things that they name.
  constexpr double per_group = 150;
  constexpr double per_correlation = 4;
  constexpr double per_sampled_window = 150;
  constexpr double per_sample = 8;
  constexpr double per_product = 0.5;
  // The competing templates of the proposals add to the cost of a sampled window by this factor.
  constexpr double competitor_overhead = 1.3;

  double window_cost = per_correlation * model.correlation_count;
  if (draws_samples()) {
    const double products = 1.0 * model.frequency.grid_rows * model.correlation_count /
                            model.frequency.rows * model.pilot_count;
    window_cost =
        competitor_overhead *
        (per_sampled_window + per_sample * window_size(tables->link()) + per_product * products);
  }
  const double windows = link.blocks * link.antennas;
  return bound.quick_cost() + per_group * groups() + window_cost * windows;
}

}  // namespace syncbound::detail
