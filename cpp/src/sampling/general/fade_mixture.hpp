// A proposal for the fading group alone: a mixture of the tilts exp(-t * the gains' power), which
// shrink their mean and their variance by 1 + t. In all components but one, the whole packet has
// one t. In that one each block picks its own, for failures in which only some blocks fade.
#pragma once

#include <vector>

#include "sampling/simulator/packet.hpp"

namespace syncbound::detail {

class FadeMixture {
 public:
  // It starts as the link's own distribution.
  explicit FadeMixture(const FadingShape& shape);

  // Gives this share to fades of every depth, for when it is not known which of them matter.
  // Those that are rarer than exp(-rarest) are left out.
  void widen(double share, double rarest);

  // By maximum likelihood, to failures that are given by their blocks' powers.
  void fit(const std::vector<std::vector<double>>& powers, const std::vector<double>& weights);

  // Turns a packet of the link's own distribution into one of the mixture.
  void tilt(Packet& packet, NormalSource& source) const;

  [[nodiscard]] std::vector<double> powers(const Packet& packet) const;

  // The log of the mixture's density over the link's own. It is at least log(plain_share()).
  [[nodiscard]] double log_ratio(const Packet& packet) const;
  [[nodiscard]] double plain_share() const { return together_.shares[0] * (1 - apart_share_); }

 private:
  // Tilts of increasing strength for some gains, each of which overlaps well with the next.
  struct Depths {
    Depths(int gains, double centre);
    [[nodiscard]] double log_ratio(double power) const;
    [[nodiscard]] double draw(double uniform) const;
    // The shares of the new part fall as the depth's number to the power of `decay`.
    void widen(double share, double rarest, double decay);
    void fit(const std::vector<double>& powers, const std::vector<double>& weights);

    std::vector<double> tilts;
    std::vector<double> log_means;  // of exp(-tilt * power)
    std::vector<double> rarities;   // of a typical fade, in nats
    std::vector<double> shares;
  };

  [[nodiscard]] double power(const Packet& packet, int block) const;

  FadingShape shape_;
  Depths together_;
  Depths apart_;
  double apart_share_ = 0;
};

}  // namespace syncbound::detail
