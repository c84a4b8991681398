#include "sampling/general/gaussian_family.hpp"

#include <algorithm>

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

using Copies = Eigen::Map<Eigen::MatrixXf, 0, Eigen::OuterStride<>>;

// Returns a series's normals as [normal][copy].
template <class Normals, class Source>
Normals normals_of(const NormalSeries& series, Source& packet) {
  return {packet[series.group] + series.offset, series.directions.rows(), series.copies,
          Eigen::OuterStride<>(packet.size(series.group) / series.copies)};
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

GaussianFamily::GaussianFamily(PacketFeatures features, int gains)
    : features_(std::move(features)),
      gains_(gains),
      modes_(features_.bases.empty() ? 0 : length(features_.bases.front().modes)) {
  int cell = modes_ * length(features_.bases);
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

Eigen::MatrixXf GaussianFamily::fading_in(int basis, const Packet& packet) const {
  Eigen::MatrixXf fading(2 * gains_, modes_);
  const float* normals = packet[group_fading];
  for (int gain = 0; gain < gains_; ++gain) {
    for (int mode = 0; mode < modes_; ++mode, normals += 2) {
      fading(gain, mode) = normals[0];
      fading(gains_ + gain, mode) = normals[1];
    }
  }
  if (basis == 0) return fading;
  return fading.lazyProduct(features_.bases[basis].axes);
}

Eigen::VectorXf GaussianFamily::amplitudes(int basis, const Eigen::MatrixXf& fading) const {
  Eigen::ArrayXd powers = Eigen::ArrayXd::Constant(gains_, std::numeric_limits<float>::min());
  for (int mode = 0; mode < modes_; ++mode) {
    const auto [power, line_of_sight] = features_.bases[basis].modes[mode];
    for (int gain = 0; gain < gains_; ++gain)
      powers[gain] += power * (square(fading(gain, mode) + line_of_sight) +
                               square(fading(gains_ + gain, mode)));
  }
  return (powers / powers.sum()).sqrt().cast<float>();
}

Eigen::VectorXd GaussianFamily::statistics(const Packet& packet) const {
  Eigen::VectorXd result = Eigen::VectorXd::Unit(2 * cells() + 1, 2 * cells());
  double* squares = result.data();
  double* components = squares + cells();
  std::vector<Eigen::VectorXf> weights;
  int cell = 0;
  for (int basis = 0; basis < length(features_.bases); ++basis) {
    const Eigen::MatrixXf fading = fading_in(basis, packet);
    for (int mode = 0; mode < modes_; ++mode, ++cell) {
      squares[cell] = fading.col(mode).cast<double>().squaredNorm();
      components[cell] = fading.col(mode).head(gains_).cast<double>().sum() / std::sqrt(gains_);
    }
    weights.push_back(amplitudes(basis, fading));
  }
  for (const NormalSeries& series : features_.series) {
    const auto normals =
        normals_of<Eigen::Map<const Eigen::MatrixXf, 0, Eigen::OuterStride<>>>(series, packet);
    const int directions = length(series.odd);
    const int remainder = cell + 2 * directions;
    for (int copy = 0; copy < series.copies; ++copy) {
      const double weight = series.weighing_basis ? weights[*series.weighing_basis][copy]
                                                  : 1 / std::sqrt(series.copies);
      squares[remainder] += normals.col(copy).squaredNorm();
      for (int k = 0; k < directions; ++k) {
        const double along = series.directions.col(k).dot(normals.col(copy));
        components[cell + k] += weight * along;
        squares[cell + directions + k] += square(along);
        squares[remainder] -= square(along);
      }
    }
    for (int k = 0; k < directions; ++k)
      squares[cell + directions + k] -= squares[cell + k] = square(components[cell + k]);
    cell = remainder + 1;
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
  for (int cell = modes_ * length(features_.bases); cell < cells(); ++cell) {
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
  const int others = cells() - modes_ * length(features_.bases);
  return static_cast<int>((member.means.tail(others) != 0).count() +
                          (member.variances.tail(others) != 1).count()) +
         1;
}

void GaussianFamily::tilt(const Member& member, bool mirrored, Packet& packet) const {
  const Eigen::ArrayXf deviations = member.variances.sqrt().cast<float>();
  const Eigen::ArrayXf means =
      (mirrored ? member.means * mirror_.segment(cells(), cells()).array() : member.means)
          .cast<float>();
  std::vector<Eigen::VectorXf> weights;
  if (modes_ > 0) {
    const int first = member.basis * modes_;
    Eigen::MatrixXf fading =
        fading_in(0, packet) * deviations.segment(first, modes_).matrix().asDiagonal();
    fading.topRows(gains_).rowwise() +=
        means.segment(first, modes_).matrix().transpose() / std::sqrt(static_cast<float>(gains_));
    if (member.basis > 0)
      fading = fading.lazyProduct(features_.bases[member.basis].axes.transpose()).eval();
    float* normals = packet[group_fading];
    for (int gain = 0; gain < gains_; ++gain) {
      for (int mode = 0; mode < modes_; ++mode, normals += 2) {
        normals[0] = fading(gain, mode);
        normals[1] = fading(gains_ + gain, mode);
      }
    }
    for (int basis = 0; basis < length(features_.bases); ++basis)
      weights.push_back(amplitudes(basis, fading_in(basis, packet)));
  }

  int cell = modes_ * length(features_.bases);
  for (const NormalSeries& series : features_.series) {
    auto normals = normals_of<Copies>(series, packet);
    const Eigen::VectorXf weight = series.weighing_basis
                                       ? weights[*series.weighing_basis]
                                       : Eigen::VectorXf::Ones(series.copies).normalized().eval();
    const int directions = length(series.odd);
    const float scale = deviations[cell + 2 * directions];
    if (scale != 1) normals *= scale;
    for (int k = 0; k < directions; ++k) {
      const float of_sum = deviations[cell + k];
      const float of_rest = deviations[cell + directions + k];
      if (scale == 1 && of_sum == 1 && of_rest == 1 && means[cell + k] == 0) continue;
      const Eigen::VectorXf along =
          normals.transpose().lazyProduct(series.directions.col(k)) / scale;
      const Eigen::VectorXf change =
          (of_rest - scale) * along +
          ((of_sum - of_rest) * weight.dot(along) + means[cell + k]) * weight;
      for (int copy = 0; copy < series.copies; ++copy)
        normals.col(copy) += change[copy] * series.directions.col(k);
    }
    cell += cells_of(series);
  }
}

}  // namespace syncbound::detail
