// An operating point, with the tables from which the tilted sampler draws its packets.
#pragma once

#include <memory>

#include "bound/scorer.hpp"
#include "sampling/measurement/operating_point.hpp"
#include "sampling/tilted/proposal/false_lock.hpp"
#include "sampling/tilted/proposal/kernel.hpp"

namespace syncbound::detail {

struct TiltedPoint : OperatingPoint {
  explicit TiltedPoint(const OperatingPoint& point)
      : OperatingPoint(point),
        tables(std::make_shared<GroupTables>(link, static_cast<bool>(synchronizer),
                                             bound.least_metric)),
        targets(std::make_shared<DataTargets>(*tables)) {
    move_to(snr_db);
  }

  void move_to(double snr) {
    snr_db = snr;
    model = tables->model(snr);
    false_lock = plan_false_lock(*targets, model, groups() > 1 && link.slip == Slip::decode);
  }

  [[nodiscard]] bool estimates_timing() const { return model.knowledge == Knowledge::estimated; }
  [[nodiscard]] bool can_slip() const {
    return estimates_timing() && model.intervals > model.upsampling;
  }
  [[nodiscard]] bool draws_samples() const { return model.samples.count > 0; }
  [[nodiscard]] int groups() const { return link.blocks / model.blocks; }
  [[nodiscard]] bool pooled() const { return groups() > 1; }
  // So many blocks that a failure changes each one's law only a little. A pool's tilts then do it
  // all, where the error of a fitted law would count once for each block.
  [[nodiscard]] bool interleaved() const {
    constexpr int many_blocks = 256;
    return link.blocks > many_blocks && !has_delay(link);
  }

  // About the nanoseconds that a laptop's core takes to score a packet, and to draw it as well.
  // They are modelled, never timed, so that the seed alone fixes a result.
  [[nodiscard]] double scoring_cost() const { return bound.quick_cost(); }
  // The same to make one window's samples and search them.
  [[nodiscard]] double window_cost() const {
    constexpr double window = 150;
    constexpr double sample = 8;
    constexpr double product = 0.5;
    const double products = 1.0 * model.frequency.grid_rows * model.positions /
                            model.frequency.rows * model.pilot_count;
    if (!estimates_timing()) return window;
    return window + sample * window_size(tables->link()) +
           (draws_samples() ? product * products : 0);
  }
  [[nodiscard]] double packet_cost() const {
    constexpr double group = 150;
    constexpr double correlation = 4;
    constexpr double with_competitors = 1.3;
    const double windows = link.blocks * link.antennas;
    return scoring_cost() + group * groups() +
           (draws_samples() ? with_competitors * window_cost() : correlation * model.positions) *
               windows;
  }

  std::shared_ptr<const GroupTables> tables;
  std::shared_ptr<const DataTargets> targets;
  GroupModel model{};
  FalseLock false_lock;
};

}  // namespace syncbound::detail
