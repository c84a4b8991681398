#include "sampling/general/gaussian_family.hpp"

#include <algorithm>
#include <array>

#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

// A fitted parameter is shrunk by this multiple of its variance over its square (James and Stein).
constexpr double shrinkage = 2.5;
// The normals are in single precision, which cannot hold a narrower distribution.
constexpr double least_fading_variance = 1e-10;
// Only a cell of this many dimensions may become narrower than the link's own. In a small cell,
// that would save little, and give large weights to the failures outside.
constexpr double least_narrowed_dimensions = 16;

// Returns the offset of one of a series's copies in its group.
std::ptrdiff_t start_of(const NormalSeries& series, int item, int copy) {
  return series.offset + (std::ptrdiff_t{item} * series.copies + copy) * series.stride;
}

// Returns the weight of a copy in a series's sums. The weights have unit norm.
float weight_of(const NormalSeries& series, const Eigen::MatrixXf& amplitudes, int copy) {
  return series.weighing_basis ? amplitudes(copy, *series.weighing_basis)
                               : 1 / std::sqrt(static_cast<float>(series.copies));
}

double shrunk(double estimate, double variance) {
  return square(estimate) > shrinkage * variance ? estimate - shrinkage * variance / estimate : 0;
}

// Returns the factor on a variance, given the ratio that a sample of `count` normals shows.
double variance_factor(double ratio, double count, bool may_narrow) {
  const double factor = 1 + shrunk(ratio - 1, 2 / count);
  return std::max(factor, may_narrow ? 0.5 : 1);
}

}  // namespace

GaussianFamily::GaussianFamily(PacketFeatures features, const Link& link, int blocks)
    : features_(std::move(features)),
      items_(link.blocks / blocks),
      gains_(blocks * link.antennas),
      modes_(features_.bases.empty() ? 0 : length(features_.bases.front().modes)) {
  std::vector<NormalSeries>& all = features_.series;
  for (NormalSeries& series : all) series.copies /= items_;
  all.erase(std::remove_if(all.begin(), all.end(), [](const NormalSeries& series) { return series.copies == 0; }), all.end());
  int cell = fading_cells();
  int count = cell;
  for (const NormalSeries& series : features_.series) count += cells_of(series);
  dimensions_.setConstant(count, 2 * gains_);
  mirror_.setOnes(2 * count + 1);
  for (const NormalSeries& series : features_.series) {
    const int directions = length(series.odd);
    for (int k = 0; k < directions; ++k) mirror_[count + cell + k] = series.odd[k] ? -1 : 1;
    dimensions_.segment(cell, directions) = 1;
    dimensions_.segment(cell + directions, directions) = series.copies - 1;
    cell += cells_of(series);
    dimensions_[cell - 1] =
        static_cast<double>(series.copies * (series.directions.rows() - directions));
  }
}

void GaussianFamily::measure_fading(const Packet& packet, int item, double* squares, double* components,
                                    Eigen::MatrixXf& amplitudes) const {
  amplitudes.resize(gains_, length(features_.bases));
  const double axis_entry = 1 / std::sqrt(gains_);
  for (int basis = 0; basis < length(features_.bases); ++basis) {
    const auto& [axes, modes] = features_.bases[basis];
    for (int gain = 0; gain < gains_; ++gain) {
      const auto normals = Eigen::Matrix2Xf::Map(
          packet[group_fading] + std::ptrdiff_t{2} * (item * gains_ + gain) * modes_, 2, modes_);
      double power = std::numeric_limits<float>::min();
      for (int mode = 0, cell = basis * modes_; mode < modes_; ++mode, ++cell) {
        Eigen::Vector2f weight = normals.col(mode);
        if (basis > 0) weight = normals.lazyProduct(axes.col(mode));
        power += modes[mode].power * (square(weight[0] + modes[mode].line_of_sight) + square(weight[1]));
        if (squares == nullptr) continue;
        squares[cell] += square(weight[0]) + square(weight[1]);
        components[cell] += axis_entry * weight[0];
      }
      amplitudes(gain, basis) = static_cast<float>(std::sqrt(power));
    }
    amplitudes.col(basis).normalize();
  }
}

Eigen::MatrixXd GaussianFamily::statistics(const Packet& packet) const {
  Eigen::MatrixXd result = Eigen::MatrixXd::Zero(mirror_.size(), items_);
  result.bottomRows(1).setOnes();
  Eigen::MatrixXf amplitudes;
  for (int item = 0; item < items_; ++item) {
    double* squares = result.col(item).data();
    double* components = squares + cells();
    measure_fading(packet, item, squares, components, amplitudes);
    int cell = fading_cells();
    for (const NormalSeries& series : features_.series) {
      const int directions = length(series.odd);
      const int remainder = cell + 2 * directions;
      for (int copy = 0; copy < series.copies; ++copy) {
        std::array<float, most_projections + 1> along{};
        kernels<NoiseKernels>().project(packet[series.group] + start_of(series, item, copy),
                                        static_cast<int>(series.directions.rows()),
                                        series.directions.data(), directions, along.data());
        const double weight = weight_of(series, amplitudes, copy);
        squares[remainder] += along[directions];
        for (int k = 0; k < directions; ++k) {
          components[cell + k] += weight * along[k];
          squares[cell + directions + k] += square(along[k]);
          squares[remainder] -= square(along[k]);
        }
      }
      for (int k = 0; k < directions; ++k)
        squares[cell + directions + k] -= squares[cell + k] = square(components[cell + k]);
      cell = remainder + 1;
    }
  }
  return result;
}

Eigen::VectorXd GaussianFamily::coefficients(const Member& member) const {
  const Eigen::ArrayXd precisions = member.variances.inverse();
  Eigen::VectorXd result(2 * cells() + 1);
  result.head(cells()) = (1 - precisions) / 2;
  result.segment(cells(), cells()) = member.means * precisions;
  result[2 * Eigen::Index{1} * cells()] =
      (dimensions_ * precisions.log() - member.means.square() * precisions).sum() / 2;
  return result;
}

// The fading gets the tilt exp(-t * power) that has the failures' mean power. A mode that the
// failures spread more widely than that tilt does is then widened.
GaussianFamily::Member GaussianFamily::fit_fading(int basis, const Eigen::VectorXd& statistics,
                                                  double count, Member member) const {
  const std::vector<FadingMode>& modes = features_.bases[basis].modes;
  const int first = basis * modes_;
  const double root_gains = std::sqrt(gains_);
  const auto squares_about = [&](int mode, double centre) {
    return statistics[first + mode] - 2 * centre * statistics[cells() + first + mode] +
           square(centre);
  };
  double power = 0;
  for (int mode = 0; mode < modes_; ++mode)
    power += modes[mode].power * squares_about(mode, -modes[mode].line_of_sight * root_gains);

  member.basis = basis;
  const auto set_tilt = [&](double log_shrink) {
    double mean_power = 0;
    for (int mode = 0; mode < modes_; ++mode) {
      const double variance = 1 / (1 + std::expm1(log_shrink) * modes[mode].power / modes[0].power);
      member.variances[first + mode] = variance;
      member.means[first + mode] = modes[mode].line_of_sight * root_gains * (variance - 1);
      mean_power += modes[mode].power * gains_ *
                    (2 * variance + square(modes[mode].line_of_sight * variance));
    }
    return std::log(std::max(power, std::numeric_limits<double>::min()) / mean_power);
  };
  find_root({0, 1, 0, -std::log(least_fading_variance), 5, 1e-4, 1e-6}, set_tilt);
  for (int mode = 0; mode < modes_; ++mode) {
    double& variance = member.variances[first + mode];
    const double ratio = squares_about(mode, member.means[first + mode]) / (2 * gains_ * variance);
    variance *= variance_factor(ratio, 2 * gains_ * count, false);
  }
  return member;
}

GaussianFamily::Member GaussianFamily::fit(const Eigen::VectorXd& mean_statistics,
                                           double count) const {
  Member member = {0, Eigen::ArrayXd::Zero(cells()), Eigen::ArrayXd::Ones(cells())};
  for (int cell = fading_cells(); cell < cells(); ++cell) {
    const double dimensions = dimensions_[cell];
    if (dimensions == 0) continue;
    const double component = mean_statistics[cells() + cell];
    member.means[cell] = shrunk(component, 1 / count);
    member.variances[cell] =
        variance_factor((mean_statistics[cell] - square(component)) / dimensions,
                        dimensions * count, dimensions >= least_narrowed_dimensions);
  }
  Member best = member;
  double best_likelihood = -infinity;
  for (int basis = 0; basis < length(features_.bases); ++basis) {
    Member candidate = fit_fading(basis, mean_statistics, count, member);
    const double likelihood = coefficients(candidate).dot(mean_statistics);
    if (likelihood <= best_likelihood) continue;
    best_likelihood = likelihood;
    best = std::move(candidate);
  }
  return best;
}

int GaussianFamily::parameters(const Member& member) const {
  const int others = cells() - fading_cells();
  return static_cast<int>((member.means.tail(others) != 0).count() +
                          (member.variances.tail(others) != 1).count()) +
         1;
}

void GaussianFamily::tilt_fading(const Member& member, float* normals) const {
  const int first = member.basis * modes_;
  for (int gain = 0; gain < gains_; ++gain, normals += std::ptrdiff_t{2} * modes_) {
    auto weights = Eigen::Matrix2Xf::Map(normals, 2, modes_);
    for (int mode = 0; mode < modes_; ++mode) {
      weights.col(mode) *= static_cast<float>(std::sqrt(member.variances[first + mode]));
      weights(0, mode) += static_cast<float>(member.means[first + mode] / std::sqrt(gains_));
    }
    if (member.basis > 0) weights = weights.lazyProduct(features_.bases[member.basis].axes.transpose()).eval();
  }
}

void GaussianFamily::tilt(const Member& member, bool mirrored, Packet& packet, int item) const {
  tilt_fading(member, packet[group_fading] + std::ptrdiff_t{2} * item * gains_ * modes_);
  Eigen::MatrixXf amplitudes;
  measure_fading(packet, item, nullptr, nullptr, amplitudes);

  const Eigen::ArrayXf deviations = member.variances.sqrt().cast<float>();
  int cell = fading_cells();
  for (const NormalSeries& series : features_.series) {
    const auto normals = [&](int copy) {
      return Eigen::VectorXf::Map(packet[series.group] + start_of(series, item, copy), series.directions.rows());
    };
    const int directions = length(series.odd);
    const float scale = deviations[cell + 2 * directions];
    Eigen::VectorXf weights(series.copies);
    Eigen::VectorXf along(series.copies);
    for (int copy = 0; copy < series.copies; ++copy) {
      weights[copy] = weight_of(series, amplitudes, copy);
      if (scale != 1) normals(copy) *= scale;
    }
    for (int k = 0; k < directions; ++k) {
      const float of_sum = deviations[cell + k];
      const float of_rest = deviations[cell + directions + k];
      const auto mean = static_cast<float>(member.means[cell + k] * (mirrored && series.odd[k] ? -1 : 1));
      if (scale == 1 && of_sum == 1 && of_rest == 1 && mean == 0) continue;
      for (int copy = 0; copy < series.copies; ++copy) along[copy] = series.directions.col(k).dot(normals(copy)) / scale;
      const float sum_change = (of_sum - of_rest) * weights.dot(along) + mean;
      for (int copy = 0; copy < series.copies; ++copy)
        normals(copy) += ((of_rest - scale) * along[copy] + sum_change * weights[copy]) * series.directions.col(k);
    }
    cell += cells_of(series);
  }
}

}  // namespace syncbound::detail
