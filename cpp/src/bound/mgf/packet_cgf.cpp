#include "bound/mgf/packet_cgf.hpp"

#include <algorithm>

namespace syncbound::detail {

PacketCgf::PacketCgf(const Alphabet& alphabet, const std::vector<int>& indices, Accuracy accuracy,
                     double packet_symbols, bool shell, Workers& workers)
    : mgf_(alphabet, indices, accuracy, packet_symbols, workers),
      gaussian_(alphabet.gaussian()),
      shell_(shell),
      precise_(accuracy == Accuracy::precise),
      workers_(&workers) {}

void PacketCgf::set_s(double s, double scale) {
  s_ = s;
  scale_ = scale;
  if (!gaussian_) return;
  forms_.clear();
  // This limit keeps the poles finite if no block has any signal.
  constexpr double least_eigenvalue = 1e-100;
  double low = -least_eigenvalue;
  double high = least_eigenvalue;
  for (const Segment& segment : segments_) {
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
  // A few Gaussian segments are too quick to need a poll for cancellation.
  if (!gaussian_ || length(segments_) > batch_size) workers_->poll();
  for (int k = 0; k < length(segments_); ++k) {
    if (gaussian_) {
      sum.add(segments_[k].symbols, forms_[k].cumulants(zeta / scale_));
    } else {
      sum.add(1, mgf_.cumulants(segments_[k], s_, zeta / scale_));
    }
  }
  return {zeta, sum.value - zeta * budget_ / scale_, (sum.mean - budget_) / scale_,
          sum.variance / (scale_ * scale_)};
}

double PacketCgf::multiply_spectrum(int segment, const MgfArgument& argument) {
  if (!gaussian_) return mgf_.multiply_spectrum(segments_[segment], s_, argument, products_.data());
  Complex log_value = 0;
  for (int k = 0; k < argument.frequencies; ++k) {
    log_value = segments_[segment].symbols *
                forms_[segment].log_value({argument.zeta, argument.frequency(k)});
    products_[k] *= {std::polar(1.0, log_value.imag()), log_value.real()};
  }
  return log_value.real();
}

double PacketCgf::spectrum(const MgfArgument& argument, double log_reference, Complex* values) {
  products_.assign(argument.frequencies, {});
  const MgfArgument unscaled = {argument.zeta / scale_, argument.frequencies,
                                argument.first / scale_, argument.spacing / scale_};
  const double offset = unscaled.zeta * budget_ + log_reference;
  double log_bound = -offset;
  for (int segment = 0; segment < length(segments_); ++segment) {
    workers_->poll();
    log_bound += multiply_spectrum(segment, unscaled);
  }
  for (int k = 0; k < argument.frequencies; ++k) {
    const ScaledComplex& product = products_[k];
    values[k] = product.mantissa * std::polar(std::exp(std::min(product.log_scale - offset, 700.0)),
                                              -unscaled.frequency(k) * budget_);
  }
  return std::exp(log_bound);
}

}  // namespace syncbound::detail
