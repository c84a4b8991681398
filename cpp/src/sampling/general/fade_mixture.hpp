// A proposal distribution for the channel gains. It is a mixture of the tilts
// exp(-t * mean power of the gains), each of which makes fades of about one depth common. A draw
// either uses one t for the whole packet, or lets each block pick its own t. The second kind of
// draw finds failures in which only some of the blocks fade.
#pragma once

#include <vector>

#include "sampling/simulator/packet_shape.hpp"

namespace syncbound::detail {

class FadeMixture {
 public:
  // The mixture starts as the link's own distribution.
  explicit FadeMixture(const FadingShape& shape);

  // Spreads `share` of the draws over fades of every depth, for when it is not known which depths
  // matter. Fades with a probability below exp(-rarest) are left out.
  void widen(double share, double rarest);

  // Fits the mixture to weighted failures by maximum likelihood. `powers` is [failure][block].
  void fit(const std::vector<std::vector<double>>& powers, const std::vector<double>& weights);

  // Turns a draw from the link's own distribution into a draw from the mixture.
  void tilt(Packet& packet, NormalSource& source) const;

  // The log of the mixture's density over the link's own, for a packet with these powers. It is at
  // least log(plain_share()).
  [[nodiscard]] double log_ratio(const std::vector<double>& powers) const;

  // The share of the draws that come from the link's own distribution.
  [[nodiscard]] double plain_share() const {
    return packet_tilts_.shares[0] * (1 - per_block_share_);
  }

  // The power of each block's gains, in units of the variance of a gain's scattered part.
  [[nodiscard]] std::vector<double> powers(const Packet& packet) const;

 private:
  // A mixture of tilts for a set of gains. The tilts grow from 0, in steps so small that each
  // tilted distribution overlaps well with the next.
  struct TiltLadder {
    TiltLadder(int gains, const std::vector<FadingMode>& modes);

    [[nodiscard]] double log_ratio(double power) const;
    [[nodiscard]] double draw(double uniform) const;  // Returns a tilt.
    // Tilt number k gets a part of `share` that is proportional to (k + 1)^-decay.
    void widen(double share, double rarest, double decay);
    void fit(const std::vector<double>& powers, const std::vector<double>& weights);

    std::vector<double> tilts;
    std::vector<double> log_means;  // log E[exp(-tilt * power)], which normalises the tilt
    std::vector<double> rarities;   // how unlikely the tilt's typical fade is, in nats
    std::vector<double> shares;
  };

  [[nodiscard]] double power(const Packet& packet, int block) const;
  void fit_per_block_share(const std::vector<std::vector<double>>& powers,
                           const std::vector<double>& totals, const std::vector<double>& weights);

  FadingShape shape_;
  TiltLadder packet_tilts_;
  TiltLadder block_tilts_;
  double per_block_share_ = 0;  // the share of the draws in which each block picks its own tilt
};

}  // namespace syncbound::detail
