#include "bound/packet_cgf.hpp"

#include <algorithm>

namespace syncbound::detail {

PacketCgf::PacketCgf(const Evaluation& bound, Workers& workers)
    : mgf_(*bound.alphabet, bound.channel.indices(), bound.accuracy,
           1.0 * bound.blocks * bound.symbols, workers),
      gaussian_(bound.alphabet->gaussian()),
      shell_(is_ideal(bound.kind)),
      precise_(bound.accuracy == Accuracy::precise),
      workers_(&workers) {}

void PacketCgf::set_s(double s) {
  s_ = s;
  if (!gaussian_) return;
  forms_.clear();
  constexpr double least_eigenvalue = 1e-100;  // for blocks that carry nothing
  double low = -least_eigenvalue;
  double high = least_eigenvalue;
  for (const Segment& segment : segments) {
    forms_.push_back(shell_ ? QuadraticForm::of_shell(segment)
                            : QuadraticForm::of_gaussian(segment, s));
    low = std::min(low, forms_.back().low);
    high = std::max(high, forms_.back().high);
  }
  lower_pole_ = 1 / low;
  upper_pole_ = 1 / high;
}

CgfPoint PacketCgf::at(double zeta) {
  Cumulants sum;
  if (!gaussian_ || length(segments) > batch_size) workers_->poll();
  for (int k = 0; k < length(segments); ++k) {
    if (gaussian_) {
      sum.add(segments[k].symbols, forms_[k].cumulants(zeta / scale));
    } else {
      sum.add(1, mgf_.cumulants(segments[k], s_, zeta / scale));
    }
  }
  return {zeta, sum.value - zeta * budget / scale, (sum.mean - budget) / scale,
          sum.variance / (scale * scale)};
}

double PacketCgf::multiply_spectrum(int segment, const Argument& argument) {
  if (!gaussian_) return mgf_.multiply_spectrum(segments[segment], s_, argument, products_.data());
  Complex log_value = 0;
  for (int k = 0; k < argument.frequencies; ++k) {
    log_value = segments[segment].symbols *
                forms_[segment].log_value({argument.zeta, argument.first + k * argument.spacing});
    products_[k] *= {std::polar(1.0, log_value.imag()), log_value.real()};
  }
  return log_value.real();
}

double PacketCgf::spectrum(const Argument& argument, double log_reference, Complex* values) {
  products_.assign(argument.frequencies, {});
  const Argument inner = {argument.zeta / scale, argument.frequencies, argument.first / scale,
                          argument.spacing / scale};
  const double offset = inner.zeta * budget + log_reference;
  double log_bound = -offset;
  for (int segment = 0; segment < length(segments); ++segment) {
    workers_->poll();
    log_bound += multiply_spectrum(segment, inner);
  }
  for (int k = 0; k < argument.frequencies; ++k) {
    const Scaled& product = products_[k];
    values[k] = product.mantissa * std::polar(std::exp(std::min(product.log_scale - offset, 700.0)),
                                              -(inner.first + k * inner.spacing) * budget);
  }
  return std::exp(log_bound);
}

}  // namespace syncbound::detail
