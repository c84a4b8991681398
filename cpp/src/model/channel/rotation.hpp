// A residual carrier frequency offset (CFO) rotates each data symbol by a different phase. This
// quadrature rule replaces a sum over the data symbols, of a smooth function of that phase, by a
// weighted sum over a few phases.
#pragma once

#include <syncbound/view.hpp>
#include <vector>

namespace syncbound::detail {

struct RotationNode {
  Complex phasor;  // exp(-j 2 pi frequency_error k), at a symbol index k that need not be whole
  double share;    // the fraction of the data symbols that the node stands for
};

// The symbols are sorted by their phase into equal panels of the arc that they cover, which is at
// most the whole circle. Each panel gets the two-point Gauss rule for its own symbols, which is
// exact if the panel has one or two symbols.
class RotationRule {
 public:
  // The result is valid until the next call. It is cached, because the blocks of a packet often
  // share their CFO error, so `indices` must be the same in every call.
  const std::vector<RotationNode>& nodes(const std::vector<int>& indices, double frequency_error,
                                         int panels);

  // Returns the fraction of a cycle that the symbols' phases cover.
  static double arc(const std::vector<int>& indices, double frequency_error);

 private:
  // The sums of the powers 0 to 3 of the symbols' distances from a panel's centre, in panel widths.
  struct Panel {
    double moments[4];
  };

  void sort_into_panels(const std::vector<int>& indices, double panel_width);
  void place_nodes(const std::vector<int>& indices, double panel_width);

  double frequency_error_ = 0;
  std::vector<Panel> panels_;
  std::vector<RotationNode> nodes_;
};

}  // namespace syncbound::detail
