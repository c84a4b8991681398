// The fading over a block, as a sum of fixed shapes with independent CN(0, 1) weights. Its
// covariance is a Kronecker product, so each shape is a mode in time times a mode in frequency:
//
//   g[l, m] = mean + the sum over a and b of weight[a, b] * time(l, a) * frequency(m, b).
//
// A single carrier has one constant mode in frequency.
#pragma once

#include <Eigen/Core>
#include <syncbound/link.hpp>
#include <vector>

#include "model/kernel.hpp"
#include "simd/complex_rows.hpp"

namespace syncbound::detail {

// The modes of a wide grid take a second to compute, so all threads and SNRs share one object.
struct FadingModes {
  explicit FadingModes(const Link& link);

  // Calls use(a, b) for each weight, in the order in which a packet holds them.
  template <class Use>
  void for_each(Use use) const {
    for (int a = 0; a < length(frequency_counts); ++a) {
      for (int b = 0; b < frequency_counts[a]; ++b) use(a, b);
    }
  }

  // These are for scattering of unit power. The modes are orthogonal, and the strongest is first.
  // A mode in frequency turns into its conjugate when the band is reversed, so its mean is real.
  Eigen::MatrixXd time;        // [symbol period][mode]
  Eigen::MatrixXcd frequency;  // [subcarrier][mode]
  // Each mode in time is combined with so many of those in frequency. The others are negligible.
  std::vector<int> frequency_counts;
  int count = 0;  // of the weights

  // The gains of one OFDM symbol are a sum of these *components*. The first is the line of sight,
  // if there is one, and the others are the modes in frequency. All have the link's amplitudes.
  Eigen::MatrixXcd components;  // [subcarrier][component]
  ComplexRows component_rows;   // the same for the kernels, as [component][subcarrier]
  int first_scattered;
};

}  // namespace syncbound::detail
