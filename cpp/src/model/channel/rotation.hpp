// A quadrature rule for a sum over the data's places, of a function of the phase that a frequency
// error has reached there.
#pragma once

#include <syncbound/view.hpp>
#include <vector>

namespace syncbound::detail {

struct RotationNode {
  Complex phasor;  // exp(-j 2 pi frequency_error place)
  double share;    // of the places
};

// The places are sorted by their phase into equal panels of the arc that they cover, which is at
// most the circle. Each panel gets Gauss's rule of two points, which is exact for one or two
// places.
class RotationRule {
 public:
  // Valid until the next call. The blocks of a packet often ask for the same.
  const std::vector<RotationNode>& nodes(const std::vector<int>& indices, double frequency_error,
                                         int panels);

  // The part of a cycle that the phases cover.
  static double arc(const std::vector<int>& indices, double frequency_error);

 private:
  struct Panel {
    double moments[4];  // of the distance from its centre, in panels
  };

  double frequency_error_ = 0;
  std::vector<Panel> panels_;
  std::vector<RotationNode> nodes_;
};

}  // namespace syncbound::detail
