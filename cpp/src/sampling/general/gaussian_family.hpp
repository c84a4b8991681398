// A family of Gaussian distributions over the normals of an *item*, which is a packet or one of its
// blocks. It has few enough parameters to be fitted to a few dozen failures. In a member:
//
//   - the fading has an exponential tilt of its power in one of the bases, and some modes widened;
//   - each copy of a series has the same covariance along the series's directions, which is wider
//     than the link's own along a few axes, and a mean there in proportion to its weight;
//   - all else in a series has one variance.
#pragma once

#include "sampling/simulator/packet_features.hpp"

namespace syncbound::detail {

class GaussianFamily {
 public:
  struct FadingFit {
    int basis = 0;
    Eigen::ArrayXd means;  // [mode], of the real part
    Eigen::ArrayXd variances;
  };
  struct SeriesFit {
    Eigen::VectorXd mean;       // [direction]
    Eigen::MatrixXd axes;       // [direction][widened axis]
    Eigen::VectorXd variances;  // [widened axis]
    double other_variance;
  };
  struct Member {
    FadingFit fading;
    std::vector<SeriesFit> series;

    // Returns the number of fitted parameters, with the fading's tilt counted as one.
    [[nodiscard]] int parameters() const;
  };

  // An item has `blocks` blocks. One block leaves out the series that all blocks share.
  GaussianFamily(PacketFeatures features, const Link& link, int blocks);

  [[nodiscard]] bool empty() const { return features_.bases.empty() && features_.series.empty(); }

  // Returns a column of sufficient statistics for each of a packet's items. The last is always 1.
  [[nodiscard]] Eigen::MatrixXd statistics(const Packet& packet) const;

  // Multiplying the statistics by these gives those of the item with all phases negated.
  [[nodiscard]] const Eigen::VectorXd& mirror() const { return mirror_; }

  // The log of a member's density over the link's own is the statistics times these coefficients.
  [[nodiscard]] Eigen::VectorXd coefficients(const Member& member) const;

  // Returns the member that fits the mean statistics of `count` items. It leaves out whatever they
  // do not show clearly.
  [[nodiscard]] Member fit(const Eigen::VectorXd& mean_statistics, double count) const;

  // Turns an item that is drawn from the link's own distribution into a draw from the member, or
  // from its mirror image.
  void tilt(const Member& member, bool mirrored, Packet& packet, int item) const;

 private:
  // Each basis has the sum of squares and the sum of real parts of each mode. Then each series has
  // the weighted sums along its directions, the lower triangle of their products, and the sum of
  // squares of all else.
  [[nodiscard]] int fading_statistics() const { return 2 * modes_ * length(features_.bases); }

  // Adds an item's fading to `statistics`, unless that is null. Writes the amplitudes of its gains,
  // at unit norm, as [gain][basis].
  void measure_fading(const Packet& packet, int item, double* statistics,
                      Eigen::MatrixXf& amplitudes) const;
  [[nodiscard]] FadingFit fit_fading(int basis, const Eigen::VectorXd& statistics,
                                     double count) const;
  void add_fading_coefficients(const FadingFit& fit, Eigen::VectorXd& coefficients) const;
  void tilt_fading(const FadingFit& fit, float* normals) const;

  PacketFeatures features_;  // Its series have the copies of one item.
  int items_;                // in a packet
  int gains_;                // in an item
  int modes_;
  Eigen::VectorXd mirror_;
};

}  // namespace syncbound::detail
