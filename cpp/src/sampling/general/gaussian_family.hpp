// A family of Gaussian distributions over the normals of an *item*, which is a packet or one of its
// blocks. It has few enough parameters to be fitted to a few dozen failures.
//
// The PacketFeatures divide an item's normals into orthogonal *cells*. A member of the family gives
// each cell one variance, and some cells a mean along one axis. The cells are:
//
//   - each mode of the fading, over all gains, in one of the bases;
//   - for each direction of a series, its weighted sum over the copies, and the rest of the copies;
//   - for each series, all that is orthogonal to its directions.
#pragma once

#include "sampling/simulator/packet_features.hpp"

namespace syncbound::detail {

class GaussianFamily {
 public:
  // Each array has an entry for every cell. The cells of the other fading bases have 0 and 1.
  struct Member {
    int basis = 0;
    Eigen::ArrayXd means;
    Eigen::ArrayXd variances;
  };

  // An item has `blocks` blocks. One block leaves out the series that all blocks share.
  GaussianFamily(PacketFeatures features, const Link& link, int blocks);

  [[nodiscard]] int cells() const { return static_cast<int>(dimensions_.size()); }

  // Returns a column of sufficient statistics for each of a packet's items: each cell's sum of
  // squares, then each cell's component along its axis, and then 1.
  [[nodiscard]] Eigen::MatrixXd statistics(const Packet& packet) const;

  // Multiplying the statistics by these gives those of the item with all phases negated.
  [[nodiscard]] const Eigen::VectorXd& mirror() const { return mirror_; }

  // The log of a member's density over the link's own is the statistics times these coefficients.
  [[nodiscard]] Eigen::VectorXd coefficients(const Member& member) const;

  // Returns the member that fits the mean statistics of `count` items. It leaves out whatever they
  // do not show clearly.
  [[nodiscard]] Member fit(const Eigen::VectorXd& mean_statistics, double count) const;

  // Returns the number of a member's fitted parameters, with the fading's tilt counted as one.
  [[nodiscard]] int parameters(const Member& member) const;

  // Turns an item that is drawn from the link's own distribution into a draw from the member, or
  // from its mirror image.
  void tilt(const Member& member, bool mirrored, Packet& packet, int item) const;

 private:
  // A series has the cells [direction] for its sums, then [direction] for the rest of the copies,
  // and then its remainder.
  static int cells_of(const NormalSeries& series) { return 2 * length(series.odd) + 1; }
  [[nodiscard]] int fading_cells() const { return modes_ * length(features_.bases); }

  // Adds an item's fading to `squares` and `components`, unless they are null. Writes the amplitudes
  // of its gains, at unit norm, as [gain][basis].
  void measure_fading(const Packet& packet, int item, double* squares, double* components,
                      Eigen::MatrixXf& amplitudes) const;
  void tilt_fading(const Member& member, float* normals) const;
  [[nodiscard]] Member fit_fading(int basis, const Eigen::VectorXd& statistics, double count,
                                  Member member) const;

  PacketFeatures features_;  // Its series have the copies of one item.
  int items_;                // in a packet
  int gains_;                // in an item
  int modes_;
  Eigen::ArrayXd dimensions_;  // [cell]
  Eigen::VectorXd mirror_;
};

}  // namespace syncbound::detail
