#include "bound/mgf/symbol_integrals.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <limits>

#include "simd/dispatch.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {
namespace {

// The widest box of Gaussians' centres that one rule may cover. The limit keeps the rule's weights
// and values within the range of a double.
constexpr double widest_box = 10;

// A competitor is ignored only if it lies this many nats below the error that is aimed at.
constexpr double competitor_margin = 3;

// For zeta <= 0, the search for the integrand's mode goes this far from the mean. A mode that lies
// farther away belongs to a packet that is lost for certain.
constexpr double farthest_mode = 3;

// A rule in one dimension with fewer nodes than this is too quick to need a poll for cancellation.
constexpr int least_polled_nodes = 1000;

// Returns minus the log of the relative error that is allowed in one symbol's MGF.
double error_depth(Accuracy accuracy, double packet_symbols) {
  const double packet_depth = accuracy == Accuracy::precise ? 21 : 8;
  return packet_depth + std::log(std::max(packet_symbols, 100.0));
}

// Returns the shortest step of the trapezoid rule, which limits its cost at a high SNR.
double shortest_trapezoid_step(Accuracy accuracy, bool planar) {
  if (accuracy == Accuracy::precise) return planar ? 0.03 : 5e-4;
  return planar ? 0.15 : 0.02;
}

}  // namespace

void SymbolIntegrals::Box::add(Complex point) {
  low = {std::min(low.real(), point.real()), std::min(low.imag(), point.imag())};
  high = {std::max(high.real(), point.real()), std::max(high.imag(), point.imag())};
}

double SymbolIntegrals::Box::span() const {
  return std::max((high - low).real(), (high - low).imag());
}

SymbolIntegrals::SymbolIntegrals(std::vector<Complex> points, bool planar, Accuracy accuracy,
                                 double packet_symbols, Workers& workers)
    : points_(std::move(points)),
      planar_(planar),
      depth_(error_depth(accuracy, packet_symbols)),
      least_step_(shortest_trapezoid_step(accuracy, planar)),
      workers_(&workers),
      gradients_(points_.size()),
      offsets_(points_.size()) {
  for (const Complex point : points_) {
    double nearest = infinity;
    for (const Complex other : points_) {
      diameter_ = std::max(diameter_, std::abs(point - other));
      if (other != point) nearest = std::min(nearest, std::abs(point - other));
    }
    spacing_ = std::max(spacing_, nearest);
  }
}

void SymbolIntegrals::set_decoder(double estimate, double s, const MgfArgument& argument) {
  estimate_ = estimate;
  s_ = s;
  argument_ = argument;
  surplus_ = std::max(argument.zeta - 1, 0.0) * std::log(length(points_));
  // The rule's error comes from the singularities of the loss, which lie pi / slope off the real
  // axis. Only points within a few times 1 / sqrt(s) of each other compete anywhere that matters.
  const double reach =
      std::max(estimate * spacing_, std::min(estimate * diameter_, 3 / std::sqrt(s)));
  const double slope = 2 * s * reach;
  const double distance = std::min(pi / slope, std::sqrt(depth_));
  const double highest_frequency = argument.frequency(argument.frequencies);
  const double bandwidth = (depth_ + distance * distance) / distance + highest_frequency * slope;
  step_ = std::max(2 * pi / bandwidth, least_step_);
}

double SymbolIntegrals::ratio(int competitor, Complex output) const {
  return gradients_[competitor].re * output.real() + gradients_[competitor].im * output.imag() +
         offsets_[competitor];
}

// Returns log E[exp(zeta * ratio)], which is the log of the mass of the competitor's Gaussian.
double SymbolIntegrals::log_mass(int competitor, Complex mean) const {
  const double zeta = argument_.zeta;
  return zeta *
         (ratio(competitor, mean) +
          zeta * (square(gradients_[competitor].re) + square(gradients_[competitor].im)) / 4);
}

// Returns the centre of the competitor's Gaussian, which is exp(zeta * ratio) times the density of
// the channel output.
Complex SymbolIntegrals::peak(int competitor, Complex mean) const {
  return mean + argument_.zeta / 2 * Complex(gradients_[competitor].re, gradients_[competitor].im);
}

// Returns whether a Chernoff bound shows that all other points are negligible under the
// competitor's Gaussian.
bool SymbolIntegrals::stands_alone(int competitor, Complex mean) const {
  const Complex centre = peak(competitor, mean);
  const double own_ratio = ratio(competitor, centre);
  // For zeta above 1, the mass of the other point's own Gaussian has to be small.
  const double highest = std::max(1.0, argument_.zeta);
  for (int other = 0; other < length(points_); ++other) {
    if (other == competitor) continue;
    const double gap = own_ratio - ratio(other, centre);
    const double variance = (square(gradients_[competitor].re - gradients_[other].re) +
                             square(gradients_[competitor].im - gradients_[other].im)) /
                            2;
    const double power = gap < highest * variance ? gap / variance : highest;
    if (gap <= 0 || power * (gap - power * variance / 2) < depth_ + competitor_margin + surplus_)
      return false;
  }
  return true;
}

// Fills significant_, and returns the box that holds the integrand's mass.
SymbolIntegrals::Box SymbolIntegrals::find_significant(Complex mean) {
  significant_.clear();
  Box box;
  box.add(mean);
  const double zeta = argument_.zeta;
  if (zeta <= 0) {
    // The integrand has one mode, which is pushed away from the competitors.
    int nearest = 0;
    for (int competitor = 0; competitor < length(points_); ++competitor) {
      const Complex shift = peak(competitor, mean) - mean;
      box.add(mean + shift / std::max(1.0, std::sqrt(std::norm(shift)) / farthest_mode));
      if (ratio(competitor, mean) > ratio(nearest, mean)) nearest = competitor;
    }
    significant_.push_back(nearest);
    return box;
  }
  double highest = 0;
  for (int competitor = 0; competitor < length(points_); ++competitor)
    highest = std::max(highest, log_mass(competitor, mean));
  for (int competitor = 0; competitor < length(points_); ++competitor) {
    if (log_mass(competitor, mean) < highest - depth_ - 3 * zeta) continue;
    significant_.push_back(competitor);
    box.add(peak(competitor, mean));
  }
  return box;
}

void SymbolIntegrals::integrate(int sent, View<const Complex> means, double* log_scales,
                                double* results) {
  means_.resize(means.size());
  Box centres;
  for (std::size_t k = 0; k < means.size(); ++k) {
    means_[k] = {means[k].real(), planar_ ? means[k].imag() : 0};
    centres.add({means_[k].re, means_[k].im});
  }
  Box shifts;  // This covers the shift of every competitor's Gaussian from the mean.
  for (int competitor = 0; competitor < length(points_); ++competitor) {
    const Complex step = estimate_ * (points_[competitor] - points_[sent]);
    gradients_[competitor] = {2 * s_ * step.real(), 2 * s_ * step.imag()};
    offsets_[competitor] =
        -s_ * estimate_ * (std::conj(step) * (points_[competitor] + points_[sent])).real();
    shifts.add(peak(competitor, 0));
  }
  // If one rule over everything has few nodes, the means need no separate treatment.
  const Box all = {centres.low + shifts.low, centres.high + shifts.high};
  if (all.span() <= (planar_ ? widest_box / 2 : widest_box) && step_ > (planar_ ? 0.4 : 0.1)) {
    std::fill_n(log_scales, means.size(),
                trapezoid(all, whole_integrand, length(means_), means_.data(), results));
  } else {
    integrate_by_mean(log_scales, results);
  }
}

// Finds where each mean's integrand has its mass. As many means as one rule can cover share that
// rule, and the others are integrated separately.
void SymbolIntegrals::integrate_by_mean(double* log_scales, double* results) {
  const std::ptrdiff_t width = argument_.components();
  Box shared;
  pending_.clear();
  for (int k = 0; k < length(means_); ++k) {
    const Complex mean(means_[k].re, means_[k].im);
    const Box own = find_significant(mean);
    Box joined = shared;
    joined.add(own.low);
    joined.add(own.high);
    const bool alone = significant_.size() == 1 && stands_alone(significant_[0], mean);
    if (alone || (own.span() > widest_box && argument_.zeta > 0)) {
      integrate_by_competitor(mean, log_scales[k], results + k * width);
    } else if (joined.span() > widest_box) {
      log_scales[k] = trapezoid(own, whole_integrand, 1, &means_[k], results + k * width);
    } else {
      shared = joined;
      means_[pending_.size()] = means_[k];
      pending_.push_back(k);
    }
  }
  if (pending_.empty()) return;
  shared_results_.resize(pending_.size() * width);
  const double log_scale =
      trapezoid(shared, whole_integrand, length(pending_), means_.data(), shared_results_.data());
  for (int k = 0; k < length(pending_); ++k) {
    log_scales[pending_[k]] = log_scale;
    std::copy_n(&shared_results_[k * width], width, results + pending_[k] * width);
  }
}

void SymbolIntegrals::integrate_by_competitor(Complex mean, double& log_scale, double* result) {
  const int width = argument_.components();
  std::vector<double>& part = competitor_result_;
  part.resize(width);
  std::fill_n(result, width, 0.0);
  log_scale = -infinity;
  for (const int competitor : significant_) {
    double part_scale = log_mass(competitor, mean);
    if (stands_alone(competitor, mean)) {
      closed_form(competitor, mean, part.data());
    } else {
      const Complex at = peak(competitor, mean);
      const Pair<double> centre = {at.real(), at.imag()};
      part_scale += trapezoid({at, at}, competitor, 1, &centre, part.data());
    }
    const double shrink = std::exp(-std::abs(part_scale - log_scale));
    const bool leads = part_scale > log_scale;
    for (int k = 0; k < width; ++k) {
      result[k] = leads ? part[k] + shrink * result[k] : result[k] + shrink * part[k];
    }
    log_scale = std::max(log_scale, part_scale);
  }
}

// Where one competitor stands alone, the loss equals its ratio, and so is Gaussian.
void SymbolIntegrals::closed_form(int competitor, Complex mean, double* result) const {
  const double loss = ratio(competitor, peak(competitor, mean));
  const double variance =
      (square(gradients_[competitor].re) + square(gradients_[competitor].im)) / 2;
  if (argument_.frequencies == 0) {
    result[0] = 1;
    result[1] = loss;
    result[2] = loss * loss + variance;
  }
  for (int k = 0; k < argument_.frequencies; ++k) {
    const double y = argument_.frequency(k);
    const Complex value = variance > 0 ? std::polar(std::exp(-y * y * variance / 2), y * loss) : 1;
    *result++ = value.real();
    *result++ = value.imag();
  }
}

// Fills the lists of near competitors. It omits each competitor that the strongest one outweighs by
// far all over the box; the ratios are linear, so the corners of the box decide. Returns the index
// of `isolated` in the new lists.
int SymbolIntegrals::keep_near_competitors(const Box& box, int isolated) {
  const Complex centre = (box.low + box.high) / 2.0;
  const Complex half = (box.high - box.low) / 2.0;
  near_gradients_.clear();
  near_offsets_.clear();
  int leader = 0;
  for (int competitor = 1; competitor < length(points_); ++competitor)
    leader = ratio(competitor, centre) > ratio(leader, centre) ? competitor : leader;
  int near_isolated = whole_integrand;
  for (int competitor = 0; competitor < length(points_); ++competitor) {
    const double rise = std::abs(gradients_[competitor].re - gradients_[leader].re) * half.real() +
                        std::abs(gradients_[competitor].im - gradients_[leader].im) * half.imag();
    if (competitor == isolated) near_isolated = length(near_offsets_);
    if (competitor != isolated &&
        ratio(leader, centre) - ratio(competitor, centre) - rise > depth_ + competitor_margin)
      continue;
    near_gradients_.push_back(gradients_[competitor]);
    near_offsets_.push_back(offsets_[competitor]);
  }
  return near_isolated;
}

// Applies the trapezoid rule to the box and a margin around it. Returns the log of a common factor
// that the results lack.
double SymbolIntegrals::trapezoid(const Box& box, int isolated, int count,
                                  const Pair<double>* means, double* results) {
  const double margin =
      std::sqrt(depth_ + (isolated == whole_integrand ? 0 : std::min(surplus_, 100.0)));
  const Complex extent = box.high - box.low;
  const auto nodes = [&](double side) {
    return static_cast<int>((std::min(side, widest_box) + 2 * margin) / step_) + 2;
  };
  const Complex border(margin + step_, planar_ ? margin + step_ : 0);
  const int near_isolated = keep_near_competitors({box.low - border, box.high + border}, isolated);
  const QuadratureGrid grid = {length(near_offsets_),
                               near_gradients_.data(),
                               near_offsets_.data(),
                               near_isolated,
                               argument_.zeta,
                               {box.low.real() - margin, planar_ ? box.low.imag() - margin : 0},
                               step_,
                               nodes(extent.real()),
                               planar_ ? nodes(extent.imag()) : 0,
                               count,
                               means,
                               argument_.frequencies,
                               argument_.first,
                               argument_.spacing};
  if (planar_ || grid.columns > least_polled_nodes) workers_->poll();
  const auto& kernel = kernels<QuadratureKernels>();
  const double log_scale =
      kernel.integrate_grid(grid, scratch_.reserve(kernel.grid_scratch(grid)), results);
  // The kernel's scale comes from the largest node, which can be hundreds of nats above the
  // integrals. Callers compare integrals by their scales, so the scale is lowered to their size.
  Eigen::Map<Eigen::ArrayXd> integrals(results, Eigen::Index{count} * argument_.components());
  const double size = std::max(integrals.abs().maxCoeff(), std::numeric_limits<double>::min());
  integrals *= 1 / size;
  return log_scale + std::log(size);
}

}  // namespace syncbound::detail
