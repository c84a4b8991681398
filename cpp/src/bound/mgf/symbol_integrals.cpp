#include "bound/mgf/symbol_integrals.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <limits>

#include "simd/dispatch.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {
namespace {

// The widest box of Gaussians' centres that one rule covers; the noise has variance 1/2 an axis.
// It keeps the rule's weights and values within the range of a double.
constexpr double widest_box = 10;

}  // namespace

void SymbolIntegrals::Box::add(Complex point) {
  low = {std::min(low.real(), point.real()), std::min(low.imag(), point.imag())};
  high = {std::max(high.real(), point.real()), std::max(high.imag(), point.imag())};
}

double SymbolIntegrals::Box::span() const {
  return std::max((high - low).real(), (high - low).imag());
}

SymbolIntegrals::SymbolIntegrals(std::vector<Complex> points, bool planar, Accuracy accuracy,
                                 double symbols, Workers& workers)
    : points_(std::move(points)),
      planar_(planar),
      depth_((accuracy == Accuracy::precise ? 21 : 8) + std::log(std::max(symbols, 100.0))),
      least_step_(accuracy == Accuracy::precise ? (planar ? 0.03 : 5e-4) : (planar ? 0.15 : 0.02)),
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

void SymbolIntegrals::set_decoder(double estimate, double s, const Argument& argument) {
  estimate_ = estimate;
  s_ = s;
  argument_ = argument;
  surplus_ = std::max(argument.zeta - 1, 0.0) * std::log(length(points_));
  // The rule's error comes from the loss's singularities, pi / slope off the real axis. Only
  // points within a few 1 / sqrt(s) of each other compete anywhere that matters.
  const double reach =
      std::max(estimate * spacing_, std::min(estimate * diameter_, 3 / std::sqrt(s)));
  const double slope = 2 * s * reach;
  const double distance = std::min(pi / slope, std::sqrt(depth_));
  const double highest_frequency = argument.first + argument.frequencies * argument.spacing;
  const double bandwidth = (depth_ + distance * distance) / distance + highest_frequency * slope;
  step_ = std::max(2 * pi / bandwidth, least_step_);
}

double SymbolIntegrals::ratio(int competitor, Complex at) const {
  return gradients_[competitor].re * at.real() + gradients_[competitor].im * at.imag() +
         offsets_[competitor];
}

// log E[exp(zeta * a rival's ratio)]
double SymbolIntegrals::height(int competitor, Complex mean) const {
  const double zeta = argument_.zeta;
  return zeta *
         (ratio(competitor, mean) +
          zeta * (square(gradients_[competitor].re) + square(gradients_[competitor].im)) / 4);
}

// The centre of the Gaussian that exp(zeta * a rival's ratio) makes of the noise.
Complex SymbolIntegrals::peak(int competitor, Complex mean) const {
  return mean + argument_.zeta / 2 * Complex(gradients_[competitor].re, gradients_[competitor].im);
}

// Whether a Chernoff bound shows that all other points are negligible under that Gaussian.
bool SymbolIntegrals::stands_alone(int competitor, Complex mean) const {
  const Complex at = peak(competitor, mean);
  const double own = ratio(competitor, at);
  // From 1 up, it is the mass of the other's own Gaussian that has to be small.
  const double highest = std::max(1.0, argument_.zeta);
  for (int other = 0; other < length(points_); ++other) {
    if (other == competitor) continue;
    const double gap = own - ratio(other, at);
    const double variance = (square(gradients_[competitor].re - gradients_[other].re) +
                             square(gradients_[competitor].im - gradients_[other].im)) /
                            2;
    const double power = gap < highest * variance ? gap / variance : highest;
    if (gap <= 0 || power * (gap - power * variance / 2) < depth_ + 3 + surplus_) return false;
  }
  return true;
}

// Lists the rivals whose Gaussians matter, and returns the box that holds the integrand's mass.
SymbolIntegrals::Box SymbolIntegrals::find_masses(Complex mean) {
  masses_.clear();
  Box box;
  box.add(mean);
  const double zeta = argument_.zeta;
  if (zeta <= 0) {
    // The integrand has one mode, pushed away from the rivals. One that is pushed further than
    // this belongs to a packet that is lost for certain.
    int nearest = 0;
    for (int competitor = 0; competitor < length(points_); ++competitor) {
      const Complex shift = peak(competitor, mean) - mean;
      box.add(mean + shift / std::max(1.0, std::sqrt(std::norm(shift)) / 3));
      if (ratio(competitor, mean) > ratio(nearest, mean)) nearest = competitor;
    }
    masses_.push_back(nearest);
    return box;
  }
  double highest = 0;
  for (int competitor = 0; competitor < length(points_); ++competitor)
    highest = std::max(highest, height(competitor, mean));
  for (int competitor = 0; competitor < length(points_); ++competitor) {
    if (height(competitor, mean) < highest - depth_ - 3 * zeta) continue;
    masses_.push_back(competitor);
    box.add(peak(competitor, mean));
  }
  return box;
}

void SymbolIntegrals::integrate(int sent, View<const Complex> means, double* log_scales,
                                double* channels) {
  means_.resize(means.size());
  double low[2] = {infinity, infinity};
  double high[2] = {-infinity, -infinity};
  for (std::size_t k = 0; k < means.size(); ++k) {
    const Pair<double> mean = means_[k] = {means[k].real(), planar_ ? means[k].imag() : 0};
    low[0] = std::min(low[0], mean.re);
    high[0] = std::max(high[0], mean.re);
    low[1] = std::min(low[1], mean.im);
    high[1] = std::max(high[1], mean.im);
  }
  Box shifts;  // how far any mass can move from its mean
  for (int competitor = 0; competitor < length(points_); ++competitor) {
    const Complex step = estimate_ * (points_[competitor] - points_[sent]);
    gradients_[competitor] = {2 * s_ * step.real(), 2 * s_ * step.imag()};
    offsets_[competitor] =
        -s_ * estimate_ * (std::conj(step) * (points_[competitor] + points_[sent])).real();
    shifts.add(peak(competitor, 0));
  }
  const Box all = {Complex(low[0], low[1]) + shifts.low, Complex(high[0], high[1]) + shifts.high};
  if (all.span() <= (planar_ ? widest_box / 2 : widest_box) && step_ > (planar_ ? 0.4 : 0.1)) {
    std::fill_n(log_scales, means.size(),
                trapezoid(all, -1, length(means_), means_.data(), channels));
  } else {
    integrate_sorted(log_scales, channels);
  }
}

// Looks at each mean's masses, and gives one rule to as many of the means as it can cover.
void SymbolIntegrals::integrate_sorted(double* log_scales, double* channels) {
  const std::ptrdiff_t width = argument_.channels();
  Box shared;
  pending_.clear();
  for (int k = 0; k < length(means_); ++k) {
    const Complex mean(means_[k].re, means_[k].im);
    const Box own = find_masses(mean);
    Box joined = shared;
    joined.add(own.low);
    joined.add(own.high);
    const bool alone = masses_.size() == 1 && stands_alone(masses_[0], mean);
    if (alone || (own.span() > widest_box && argument_.zeta > 0)) {
      integrate_apart(mean, log_scales[k], channels + k * width);
    } else if (joined.span() > widest_box) {
      log_scales[k] = trapezoid(own, -1, 1, &means_[k], channels + k * width);
    } else {
      shared = joined;
      means_[pending_.size()] = means_[k];
      pending_.push_back(k);
    }
  }
  if (pending_.empty()) return;
  results_.resize(pending_.size() * width);
  const double log_scale = trapezoid(shared, -1, length(pending_), means_.data(), results_.data());
  for (int k = 0; k < length(pending_); ++k) {
    log_scales[pending_[k]] = log_scale;
    std::copy_n(&results_[k * width], width, channels + pending_[k] * width);
  }
}

void SymbolIntegrals::integrate_apart(Complex mean, double& log_scale, double* channels) {
  const int width = argument_.channels();
  part_.resize(width);
  std::fill_n(channels, width, 0.0);
  log_scale = -infinity;
  for (const int competitor : masses_) {
    double own_scale = height(competitor, mean);
    if (stands_alone(competitor, mean)) {
      closed_form(competitor, mean, part_.data());
    } else {
      const Complex at = peak(competitor, mean);
      const Pair<double> centre = {at.real(), at.imag()};
      own_scale += trapezoid({at, at}, competitor, 1, &centre, part_.data());
    }
    const double ratio = std::exp(-std::abs(own_scale - log_scale));
    const bool leads = own_scale > log_scale;
    for (int k = 0; k < width; ++k) {
      channels[k] = leads ? part_[k] + ratio * channels[k] : channels[k] + ratio * part_[k];
    }
    log_scale = std::max(log_scale, own_scale);
  }
}

// The loss is the rival's ratio alone, and so Gaussian.
void SymbolIntegrals::closed_form(int competitor, Complex mean, double* channels) const {
  const double loss = ratio(competitor, peak(competitor, mean));
  const double variance =
      (square(gradients_[competitor].re) + square(gradients_[competitor].im)) / 2;
  if (argument_.frequencies == 0) {
    channels[0] = 1;
    channels[1] = loss;
    channels[2] = loss * loss + variance;
  }
  for (int k = 0; k < argument_.frequencies; ++k) {
    const double y = argument_.first + k * argument_.spacing;
    const Complex value = variance > 0 ? std::polar(std::exp(-y * y * variance / 2), y * loss) : 1;
    *channels++ = value.real();
    *channels++ = value.imag();
  }
}

// Leaves out each rival that another one outweighs by far all over the box. Their ratios are
// linear, so its corners decide. Returns the place of `share` among those that stay.
int SymbolIntegrals::keep_near_competitors(const Box& box, int share) {
  const Complex centre = (box.low + box.high) / 2.0;
  const Complex half = (box.high - box.low) / 2.0;
  near_gradients_.clear();
  near_offsets_.clear();
  int leader = 0;
  for (int competitor = 1; competitor < length(points_); ++competitor)
    leader = ratio(competitor, centre) > ratio(leader, centre) ? competitor : leader;
  int place = -1;
  for (int competitor = 0; competitor < length(points_); ++competitor) {
    const double rise = std::abs(gradients_[competitor].re - gradients_[leader].re) * half.real() +
                        std::abs(gradients_[competitor].im - gradients_[leader].im) * half.imag();
    if (competitor == share) place = length(near_offsets_);
    if (competitor != share &&
        ratio(leader, centre) - ratio(competitor, centre) - rise > depth_ + 3)
      continue;
    near_gradients_.push_back(gradients_[competitor]);
    near_offsets_.push_back(offsets_[competitor]);
  }
  return place;
}

double SymbolIntegrals::trapezoid(const Box& box, int share, int count, const Pair<double>* means,
                                  double* channels) {
  const double margin = std::sqrt(depth_ + (share < 0 ? 0 : std::min(surplus_, 100.0)));
  const Complex extent = box.high - box.low;
  const auto nodes = [&](double side) {
    return static_cast<int>((std::min(side, widest_box) + 2 * margin) / step_) + 2;
  };
  const Complex border(margin + step_, planar_ ? margin + step_ : 0);
  const int near_share = keep_near_competitors({box.low - border, box.high + border}, share);
  const QuadratureGrid grid = {length(near_offsets_),
                               near_gradients_.data(),
                               near_offsets_.data(),
                               near_share,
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
  if (planar_ || grid.columns > 1000) workers_->poll();
  const auto& kernel = kernels<QuadratureKernels>();
  const double log_scale =
      kernel.integrate_grid(grid, scratch_.reserve(kernel.grid_scratch(grid)), channels);
  // The kernel's scale is that of the rule's worst corner, which can be hundreds of nats above the
  // integrals. Callers compare integrals by their scales, so it is brought down to them.
  Eigen::Map<Eigen::ArrayXd> integrals(channels, Eigen::Index{count} * argument_.channels());
  const double size = std::max(integrals.abs().maxCoeff(), std::numeric_limits<double>::min());
  integrals *= 1 / size;
  return log_scale + std::log(size);
}

}  // namespace syncbound::detail
