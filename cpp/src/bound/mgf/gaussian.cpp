#include "bound/mgf/gaussian.hpp"

#include "support/numeric.hpp"

namespace syncbound::detail {

// With the channel estimate a, the form is s |y - a x|^2 - c |y|^2. Its two eigenvalues follow from
// their sum and their product.
QuadraticForm QuadraticForm::of_gaussian(const Segment& segment, double s) {
  const double spread = s * square(segment.estimate);
  const double c = s / (1 + spread);
  const double sum = s * std::norm(segment.gain - segment.estimate) +
                     c * (spread * segment.noise - std::norm(segment.gain));
  const double minus_product = c * spread * segment.noise;
  const double larger = std::abs(sum) / 2 + std::sqrt(sum * sum / 4 + minus_product);
  const double smaller = larger > 0 ? minus_product / larger : 0;
  return {-std::log1p(spread), sum > 0 ? larger : smaller, sum > 0 ? -smaller : -larger, 0};
}

QuadraticForm QuadraticForm::of_shell(const Segment& segment) {
  const double snr = std::norm(segment.gain);
  const double part = snr / (1 + snr);
  return {-std::log1p(snr) - part, part, 0, part / (1 + snr)};
}

Cumulants QuadraticForm::cumulants(double zeta) const {
  const double right = 1 / (1 - zeta * high);
  const double left = 1 / (1 - zeta * low);
  const double pull = noncentrality * right;
  return {zeta * (shift + zeta * pull) + std::log(right * left),
          shift + high * right + low * left + zeta * pull * (1 + right),
          square(high * right) + square(low * left) + 2 * pull * right * right};
}

Complex QuadraticForm::log_value(Complex zeta) const {
  const Complex right = 1.0 - zeta * high;
  return zeta * (shift + zeta * noncentrality / right) - std::log(right) -
         std::log(1.0 - zeta * low);
}

}  // namespace syncbound::detail
