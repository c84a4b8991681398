// An operating point, together with the tables from which the tilted sampler draws its packets.
#pragma once

#include <memory>

#include "sampling/measurement/operating_point.hpp"
#include "sampling/tilted/proposal/false_lock_plan.hpp"

namespace syncbound::detail {

struct TiltedPoint : OperatingPoint {
  explicit TiltedPoint(const OperatingPoint& point);

  void move_to(double new_snr_db);

  [[nodiscard]] bool estimates_timing() const { return model.knowledge == Knowledge::estimated; }
  [[nodiscard]] bool has_gaussian_timing() const {
    return model.knowledge == Knowledge::gaussian_timing;
  }
  // Whether the timing error can exceed a symbol.
  [[nodiscard]] bool can_slip() const {
    return estimates_timing() && model.intervals > model.upsampling;
  }
  // Whether the pilot windows are drawn as samples, and not as correlations.
  [[nodiscard]] bool draws_samples() const { return model.samples.count > 0; }
  // The synchronization groups in a packet. If there are several, each is a single block, and the
  // packets are resampled from a pool.
  [[nodiscard]] int groups() const { return link.blocks / model.blocks; }
  [[nodiscard]] bool pooled() const { return groups() > 1; }
  // Whether there are so many blocks that a failure changes each block's distribution only a
  // little. The pool's tilts then do all the work, because the error of a fitted gain distribution
  // would count once for each block.
  [[nodiscard]] bool has_many_blocks() const;

  // Returns roughly the nanoseconds that a laptop's core takes to draw and score one packet. The
  // time is modelled and never measured, so that the seed alone determines a result.
  [[nodiscard]] double packet_cost() const;

  std::shared_ptr<const GroupTables> tables;
  std::shared_ptr<const DataTargets> targets;
  GroupModel model{};
  FalseLockPlan false_lock;
};

}  // namespace syncbound::detail
