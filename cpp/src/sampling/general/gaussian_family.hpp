// A family of Gaussian distributions over a packet's normals, with few enough parameters to be
// fitted to a few dozen failures.
//
// The PacketFeatures divide the normals into orthogonal *cells*. A member of the family gives each
// cell one variance, and some cells a mean along one axis. The cells are:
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

  GaussianFamily(PacketFeatures features, int gains);

  [[nodiscard]] int cells() const { return static_cast<int>(dimensions_.size()); }

  // Returns a packet's sufficient statistics: each cell's sum of squares, then each cell's
  // component along its axis, and then 1.
  [[nodiscard]] Eigen::VectorXd statistics(const Packet& packet) const;

  // Multiplying the statistics by these gives those of the packet with all phases negated.
  [[nodiscard]] const Eigen::VectorXd& mirror() const { return mirror_; }

  // The log of a member's density over the link's own is the statistics times these coefficients.
  [[nodiscard]] Eigen::VectorXd coefficients(const Member& member) const;

  // Returns the member that fits the mean statistics of `count` failures. It leaves out whatever
  // they do not show clearly.
  [[nodiscard]] Member fit(const Eigen::VectorXd& mean_statistics, double count) const;

  // Returns the number of a member's fitted parameters, with the fading's tilt counted as one.
  [[nodiscard]] int parameters(const Member& member) const;

  // Turns a draw from the link's own distribution into one from the member, or from its mirror
  // image.
  void tilt(const Member& member, bool mirrored, Packet& packet) const;

 private:
  // A series has the cells [direction] for its sums, then [direction] for the rest of the copies,
  // and then its remainder.
  static int cells_of(const NormalSeries& series) { return 2 * length(series.odd) + 1; }

  // Returns the fading's normals in a basis, as [real, imaginary][gain][mode].
  [[nodiscard]] Eigen::MatrixXf fading_in(int basis, const Packet& packet) const;
  // Returns the amplitudes of the gains, scaled to unit norm.
  [[nodiscard]] Eigen::VectorXf amplitudes(int basis, const Eigen::MatrixXf& fading) const;
  [[nodiscard]] Member fit_fading(int basis, const Eigen::VectorXd& statistics, double count,
                                  Member member) const;

  PacketFeatures features_;
  int gains_;
  int modes_;
  Eigen::ArrayXd dimensions_;  // [cell]
  Eigen::VectorXd mirror_;
};

}  // namespace syncbound::detail
