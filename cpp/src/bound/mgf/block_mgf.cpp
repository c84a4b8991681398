#include "bound/mgf/block_mgf.hpp"

#include <Eigen/Core>
#include <algorithm>

namespace syncbound::detail {
namespace {

// A constellation on a line or a square grid needs only integrals over the levels of one axis.
std::vector<Complex> integration_points(const Alphabet& alphabet) {
  if (alphabet.axes == 0) return alphabet.points;
  return {alphabet.levels.begin(), alphabet.levels.end()};
}

void add_weighted(Jet& sum, double weight, const Jet& term) {
  sum = {sum.value + weight * term.value, sum.first + weight * term.first,
         sum.second + weight * term.second};
}

void add_weighted(Complex& sum, double weight, Complex term) { sum += weight * term; }

}  // namespace

BlockMgf::BlockMgf(const Alphabet& alphabet, const std::vector<int>& indices, Accuracy accuracy,
                   double packet_symbols, Workers& workers)
    : alphabet_(&alphabet),
      integrals_(integration_points(alphabet), alphabet.axes == 0, accuracy, packet_symbols,
                 workers),
      block_symbols_(length(indices)),
      factors_of_sent_(integration_points(alphabet).size()) {
  for (int first = 0, end = 1; end <= length(indices); ++end) {
    if (end < length(indices) && indices[end] == indices[end - 1] + 1) continue;
    ++runs_[end - std::exchange(first, end)];
  }
}

// The samples of a slipped block carry other symbols than the sent ones. Every factor is then an
// average over the sent symbol.
void BlockMgf::assign_factors(bool slipped, int predecessors) {
  if (slipped == slipped_ && predecessors == predecessors_) return;
  slipped_ = slipped;
  predecessors_ = predecessors;
  for (std::vector<int>& factors : factors_of_sent_) factors.clear();
  int factor = 0;
  for (const int carried : alphabet_->representatives) {
    for (int k = 0; k < predecessors * factors_per_transition(); ++k, ++factor) {
      const int aligned = alphabet_->axes == 0
                              ? carried
                              : alphabet_->level_of[k % factors_per_transition()][carried];
      for (int sent = 0; sent < length(factors_of_sent_); ++sent) {
        if (slipped || sent == aligned) factors_of_sent_[sent].push_back(factor);
      }
    }
  }
}

void BlockMgf::find_factor_means(const Segment& segment, double scale) {
  const std::vector<Complex>& points = alphabet_->points;
  factor_means_.resize(alphabet_->representatives.size() * predecessors_ *
                       factors_per_transition());
  Complex* next = factor_means_.data();
  for (const int carried : alphabet_->representatives) {
    const Complex signal = scale * (segment.gain * points[carried] + segment.offset);
    const Complex isi = scale * segment.leak;
    for (int previous = 0; previous < predecessors_; ++previous) {
      const Complex mean = signal + points[previous].real() * isi +
                           points[previous].imag() * Complex(-isi.imag(), isi.real());
      *next++ = mean;
      if (alphabet_->axes == 2) *next++ = mean.imag();
    }
  }
}

void BlockMgf::integrate(const Segment& segment, double s, const MgfArgument& argument) {
  // The integrals are for noise of variance 1, so all amplitudes are scaled to that noise.
  const double scale = 1 / std::sqrt(segment.noise);
  const std::vector<Complex>& points = alphabet_->points;
  assign_factors(segment.slipped, segment.leak == 0.0 ? 1 : length(points));
  find_factor_means(segment, scale);

  const int width = argument.components();
  const double weight = segment.slipped ? 1.0 / length(factors_of_sent_) : 1;
  integrals_.set_decoder(scale * segment.estimate, s * segment.noise, argument);
  factors_.assign(factor_means_.size() * width, 0.0);
  log_scale_ = -infinity;
  for (int sent = 0; sent < length(factors_of_sent_); ++sent) {
    const std::vector<int>& factors = factors_of_sent_[sent];
    if (factors.empty()) continue;
    means_.resize(factors.size());
    const Complex from_sent =
        scale * segment.own * (alphabet_->axes == 0 ? points[sent] : alphabet_->levels[sent]);
    for (int k = 0; k < length(factors); ++k) means_[k] = factor_means_[factors[k]] + from_sent;
    log_scales_.resize(factors.size());
    results_.resize(factors.size() * width);
    integrals_.integrate(sent, means_, log_scales_.data(), results_.data());
    add_results(factors, width, weight);
  }
}

void BlockMgf::add_results(const std::vector<int>& factors, std::ptrdiff_t width, double weight) {
  // The ratios stop short of underflow, so that the chain never loses all its cycles. They reach
  // the limit only far beyond any saddlepoint.
  const auto ratio = [](double log_ratio) { return std::exp(std::max(log_ratio, -200.0)); };
  const double largest =
      Eigen::Map<const Eigen::ArrayXd>(log_scales_.data(), length(log_scales_)).maxCoeff();
  if (largest > log_scale_) {
    const double shrink = ratio(log_scale_ - largest);
    for (double& factor : factors_) factor *= shrink;
    log_scale_ = largest;
  }
  double scale = 0;
  for (int k = 0; k < length(factors); ++k) {
    if (k == 0 || log_scales_[k] != log_scales_[k - 1])
      scale = weight * ratio(log_scales_[k] - log_scale_);
    double* factor = &factors_[factors[k] * width];
    const double* result = &results_[k * width];
    if (width == 3) {  // A fixed size lets the compiler unroll the usual case.
      Eigen::Map<Eigen::Array3d>(factor, 3) += scale * Eigen::Map<const Eigen::Array3d>(result);
    } else {
      Eigen::Map<Eigen::ArrayXd>(factor, width) +=
          scale * Eigen::Map<const Eigen::ArrayXd>(result, width);
    }
  }
}

template <class Number, class Transition>
int BlockMgf::fill_matrix(std::vector<Number>& matrix, Transition transition) const {
  const int orbits = length(alphabet_->representatives);
  const int states = predecessors_ == 1 ? 1 : orbits;
  const double weight = 1.0 / (predecessors_ == 1 ? orbits : predecessors_);
  matrix.assign(static_cast<std::size_t>(states) * states, Number{});
  for (int to = 0, index = 0; to < orbits; ++to) {
    for (int previous = 0; previous < predecessors_; ++previous, ++index) {
      add_weighted(matrix[states == 1 ? 0 : to * states + alphabet_->orbit_of[previous]], weight,
                   transition(std::ptrdiff_t{index}));
    }
  }
  return states;
}

Jet BlockMgf::transition_jet(std::ptrdiff_t index) const {
  const double* a = &factors_[index * factors_per_transition() * 3];
  if (factors_per_transition() == 1) return {a[0], a[1], a[2]};
  const double* b = a + 3;  // The two axes multiply, and the product rule gives the derivatives.
  return {a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[0] * b[2] + 2 * a[1] * b[1] + a[2] * b[0]};
}

Cumulants BlockMgf::cumulants(const Segment& segment, double s, double zeta) {
  integrate(segment, s, {zeta});
  const int states =
      fill_matrix(jets_, [this](std::ptrdiff_t index) { return transition_jet(index); });
  Cumulants result = {log_scale_ * factors_per_transition() * segment.symbols, 0, 0};
  if (states == 1) {  // The symbols' terms are then independent, and the pilots do not matter.
    result.add(segment.symbols, cumulants_of(jets_[0]));
    return result;
  }
  for (const auto& [steps, count] : runs_) {
    result.add(count * segment.symbols / block_symbols_,
               chain_cumulants(jets_.data(), states, steps));
  }
  return result;
}

std::vector<double> BlockMgf::tilted_probabilities(const Segment& segment, double s, double zeta) {
  integrate(segment, s, {zeta});
  std::vector<double> probabilities;
  double total = 0;
  for (const int orbit : alphabet_->orbit_of)
    total += probabilities.emplace_back(std::max(transition_jet(orbit).value, 1e-300));
  for (double& probability : probabilities) probability /= total;
  return probabilities;
}

double BlockMgf::multiply_spectrum(const Segment& segment, double s, const MgfArgument& argument,
                                   ScaledComplex* values) {
  integrate(segment, s, argument);
  const std::ptrdiff_t width = argument.components();
  const auto transition = [&](std::ptrdiff_t index, std::ptrdiff_t frequency) {
    const double* a = &factors_[index * factors_per_transition() * width + 2 * frequency];
    return factors_per_transition() == 1 ? Complex(a[0], a[1])
                                         : Complex(a[0], a[1]) * Complex(a[width], a[width + 1]);
  };
  const auto chain = [&](auto entry) {
    const int states = fill_matrix(entries_, entry);
    ScaledComplex value = {1, log_scale_ * factors_per_transition() * segment.symbols};
    if (states == 1) return value *= scaled_power(entries_[0], static_cast<int>(segment.symbols));
    for (const auto& [steps, count] : runs_) {
      const ScaledComplex run = chain_value(entries_.data(), states, steps);
      value *= scaled_power(run.mantissa, count);
      value.log_scale += count * run.log_scale;
    }
    return value;
  };
  for (int k = 0; k < argument.frequencies; ++k) {
    values[k] *= chain([&](std::ptrdiff_t index) { return transition(index, k); });
  }
  const ScaledComplex bound = chain([&](std::ptrdiff_t index) {
    return Complex(std::sqrt(std::norm(transition(index, argument.frequencies - 1))));
  });
  return bound.log_scale + std::log(bound.mantissa.real());
}

}  // namespace syncbound::detail
