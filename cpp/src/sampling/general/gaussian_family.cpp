#include "sampling/general/gaussian_family.hpp"

#include <algorithm>
#include <array>

#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "support/eigenmodes.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

// A fitted parameter is shrunk by this multiple of its variance over its square (James and Stein).
constexpr double shrinkage = 2.5;
// An axis is widened if its variance is this much above the largest that chance gives.
constexpr double least_widening = 1.1;
// The normals are in single precision, which cannot hold a narrower distribution.
constexpr double least_fading_variance = 1e-10;
// The rest of a series may become this narrow, if it has this many normals. With fewer, that would
// save little, and give large weights to the failures outside.
constexpr double least_other_variance = 0.5;
constexpr double least_narrowed_normals = 16;

double shrunk(double estimate, double variance) {
  return square(estimate) > shrinkage * variance ? estimate - shrinkage * variance / estimate : 0;
}

// Returns the factor on a variance, given the ratio that a sample of `count` normals shows.
double variance_factor(double ratio, double count) { return 1 + shrunk(ratio - 1, 2 / count); }

// ---- One series ----

int directions_of(const NormalSeries& series) { return length(series.odd); }
int statistics_of(const NormalSeries& series) {
  return directions_of(series) * (directions_of(series) + 3) / 2 + 1;
}
double other_normals(const NormalSeries& series) {
  return static_cast<double>(series.copies * (series.directions.rows() - directions_of(series)));
}

// Returns the offset of one of a series's copies in its group.
std::ptrdiff_t start_of(const NormalSeries& series, int item, int copy) {
  return series.offset + (std::ptrdiff_t{item} * series.copies + copy) * series.stride;
}

// The weights of a series's copies have unit norm.
double weight_of(const NormalSeries& series, const Eigen::MatrixXf& amplitudes, int copy) {
  return series.weighing_basis ? amplitudes(copy, *series.weighing_basis)
                               : 1 / std::sqrt(series.copies);
}

// A copy's components along the directions, followed by its sum of squares.
using Projections = std::array<float, most_projections + 1>;

Projections projections_of(const NormalSeries& series, const float* normals) {
  Projections along{};
  kernels<NoiseKernels>().project(normals, static_cast<int>(series.directions.rows()),
                                  series.directions.data(), directions_of(series), along.data());
  return along;
}

void add_copy(const Projections& along, int directions, double weight, double* statistics) {
  double* products = statistics + directions;
  double others = along[directions];
  for (int row = 0; row < directions; products += ++row) {
    const double own = along[row];
    statistics[row] += weight * own;
    for (int column = 0; column <= row; ++column) products[column] += own * along[column];
    others -= square(own);
  }
  *products += others;
}

GaussianFamily::SeriesFit fit_series(const NormalSeries& series, const double* statistics,
                                     double count) {
  const int directions = directions_of(series);
  const double samples = count * series.copies;
  GaussianFamily::SeriesFit fit = {
      Eigen::VectorXd(directions), Eigen::MatrixXd(directions, 0), {}, 1};
  Eigen::MatrixXd covariance(directions, directions);
  const double* product = statistics + directions;
  for (int row = 0; row < directions; ++row) {
    fit.mean[row] = shrunk(statistics[row], 1 / count);
    for (int column = 0; column <= row; ++column)
      covariance(column, row) = covariance(row, column) =
          (*product++ - statistics[row] * statistics[column]) / series.copies;
  }
  // Chance gives eigenvalues up to the edge of Marchenko and Pastur's distribution, and raises a
  // larger one as Baik and Silverstein found.
  const double aspect = directions / samples;
  const double edge = least_widening * square(1 + std::sqrt(aspect));
  if (covariance.trace() > edge) {
    const Eigenmodes modes = eigenmodes_of(covariance);
    const auto widened = (modes.values.array() > edge).count();
    const Eigen::ArrayXd half_sums = (modes.values.head(widened).array() + 1 - aspect) / 2;
    fit.axes = modes.vectors.leftCols(widened);
    fit.variances = half_sums + (half_sums.square() - modes.values.head(widened).array()).sqrt();
  }
  if (const double normals = other_normals(series); normals > 0) {
    fit.other_variance = std::max(variance_factor(*product / normals, normals * count),
                                  normals >= least_narrowed_normals ? least_other_variance : 1);
  }
  return fit;
}

// Writes the series's coefficients, and returns its part of the constant.
double write_coefficients(const NormalSeries& series, const GaussianFamily::SeriesFit& fit,
                          double* coefficients) {
  const int directions = directions_of(series);
  // This is the identity less the inverse of the covariance.
  const Eigen::MatrixXd scaled =
      fit.axes * (1 - fit.variances.array().inverse()).matrix().asDiagonal();
  const Eigen::MatrixXd loosening = scaled.lazyProduct(fit.axes.transpose());
  const Eigen::VectorXd pull = fit.mean - loosening.lazyProduct(fit.mean);
  double* product = coefficients + directions;
  for (int row = 0; row < directions; ++row) {
    coefficients[row] = pull[row];
    for (int column = 0; column <= row; ++column)
      *product++ = loosening(row, column) / (column == row ? 2 : 1);
  }
  *product = (1 - 1 / fit.other_variance) / 2;
  return -(series.copies * fit.variances.array().log().sum() +
           other_normals(series) * std::log(fit.other_variance) + pull.dot(fit.mean)) /
         2;
}

void tilt_copy(const NormalSeries& series, const GaussianFamily::SeriesFit& fit, bool mirrored,
               double weight, float* copy) {
  const int directions = directions_of(series);
  // The normals are symmetric, so only the result needs to be mirrored.
  const Projections along = projections_of(series, copy);
  const Eigen::VectorXd before = Eigen::VectorXf::Map(along.data(), directions).cast<double>();
  Eigen::VectorXd after = before + weight * fit.mean;
  for (int axis = 0; axis < length(fit.variances); ++axis)
    after +=
        (std::sqrt(fit.variances[axis]) - 1) * before.dot(fit.axes.col(axis)) * fit.axes.col(axis);
  const double scale = std::sqrt(fit.other_variance);
  auto normals = Eigen::VectorXf::Map(copy, series.directions.rows());
  normals *= static_cast<float>(scale);
  for (int k = 0; k < directions; ++k) {
    const double change = (mirrored && series.odd[k] ? -after[k] : after[k]) - scale * before[k];
    if (change != 0) normals += static_cast<float>(change) * series.directions.col(k);
  }
}

}  // namespace

// ---- The fading ----

void GaussianFamily::measure_fading(const Packet& packet, int item, double* statistics,
                                    Eigen::MatrixXf& amplitudes) const {
  amplitudes.resize(gains_, length(features_.bases));
  for (int basis = 0; basis < length(features_.bases); ++basis) {
    const auto& [axes, modes] = features_.bases[basis];
    for (int gain = 0; gain < gains_; ++gain) {
      const auto weights =
          Eigen::VectorXcf::Map(reinterpret_cast<const std::complex<float>*>(packet[group_fading]) +
                                    std::ptrdiff_t{item * gains_ + gain} * modes_,
                                modes_);
      double power = std::numeric_limits<float>::min();
      for (int mode = 0, entry = 2 * basis * modes_; mode < modes_; ++mode, entry += 2) {
        const std::complex<float> weight = basis > 0 ? axes.col(mode).dot(weights) : weights[mode];
        power += modes[mode].power *
                 (square(weight.real() + modes[mode].line_of_sight) + square(weight.imag()));
        if (statistics == nullptr) continue;
        statistics[entry] += square(weight.real()) + square(weight.imag());
        statistics[entry + 1] += weight.real();
      }
      amplitudes(gain, basis) = static_cast<float>(std::sqrt(power));
    }
    amplitudes.col(basis).normalize();
  }
}

// The fading gets the tilt exp(-t * power) that has the failures' mean power. A mode that the
// failures spread more widely than that tilt does is then widened.
GaussianFamily::FadingFit GaussianFamily::fit_fading(int basis, const Eigen::VectorXd& statistics,
                                                     double count) const {
  const std::vector<FadingMode>& modes = features_.bases[basis].modes;
  const auto mean_square_about = [&](int mode, double centre) {
    const int entry = 2 * (basis * modes_ + mode);
    return (statistics[entry] - 2 * centre * statistics[entry + 1]) / gains_ + square(centre);
  };
  double power = 0;
  for (int mode = 0; mode < modes_; ++mode)
    power += modes[mode].power * mean_square_about(mode, -modes[mode].line_of_sight);

  FadingFit fit = {basis, Eigen::ArrayXd(modes_), Eigen::ArrayXd(modes_)};
  const auto set_tilt = [&](double log_shrink) {
    const double tilt = std::expm1(log_shrink) / modes[0].power;
    double mean_power = 0;
    for (int mode = 0; mode < modes_; ++mode) {
      const double variance = fit.variances[mode] = 1 / (1 + tilt * modes[mode].power);
      fit.means[mode] = modes[mode].line_of_sight * (variance - 1);
      mean_power +=
          modes[mode].power * (2 * variance + square(modes[mode].line_of_sight * variance));
    }
    return std::log(std::max(power, std::numeric_limits<double>::min()) / mean_power);
  };
  find_root({0, 1, 0, -std::log(least_fading_variance), 5, 1e-4, 1e-6}, set_tilt);
  for (int mode = 0; mode < modes_; ++mode) {
    const double ratio = mean_square_about(mode, fit.means[mode]) / (2 * fit.variances[mode]);
    fit.variances[mode] *= std::max(variance_factor(ratio, 2 * gains_ * count), 1.0);
  }
  return fit;
}

void GaussianFamily::add_fading_coefficients(const FadingFit& fit,
                                             Eigen::VectorXd& coefficients) const {
  for (int mode = 0, entry = 2 * fit.basis * modes_; mode < modes_; ++mode, entry += 2) {
    const double precision = 1 / fit.variances[mode];
    coefficients[entry] += (1 - precision) / 2;
    coefficients[entry + 1] += fit.means[mode] * precision;
    coefficients[coefficients.size() - 1] +=
        gains_ * (std::log(precision) - square(fit.means[mode]) * precision / 2);
  }
}

void GaussianFamily::tilt_fading(const FadingFit& fit, float* normals) const {
  for (int gain = 0; gain < gains_; ++gain, normals += std::ptrdiff_t{2} * modes_) {
    auto weights = Eigen::VectorXcf::Map(reinterpret_cast<std::complex<float>*>(normals), modes_);
    for (int mode = 0; mode < modes_; ++mode) {
      weights[mode] = static_cast<float>(std::sqrt(fit.variances[mode])) * weights[mode] +
                      static_cast<float>(fit.means[mode]);
    }
    if (fit.basis > 0) weights = features_.bases[fit.basis].axes.lazyProduct(weights).eval();
  }
}

// ---- The whole item ----

int GaussianFamily::Member::parameters() const {
  Eigen::Index count = 1;
  for (const SeriesFit& fit : series)
    count += (fit.mean.array() != 0).count() + fit.axes.size() + (fit.other_variance != 1 ? 1 : 0);
  return static_cast<int>(count);
}

GaussianFamily::GaussianFamily(PacketFeatures features, const Link& link, int blocks)
    : features_(std::move(features)),
      items_(link.blocks / blocks),
      gains_(blocks * link.antennas),
      modes_(features_.bases.empty() ? 0 : length(features_.bases.front().modes)) {
  std::vector<NormalSeries>& all = features_.series;
  for (NormalSeries& series : all) series.copies /= items_;
  all.erase(std::remove_if(all.begin(), all.end(),
                           [](const NormalSeries& series) { return series.copies == 0; }),
            all.end());

  std::vector<double> signs(fading_statistics(), 1);
  for (const NormalSeries& series : all) {
    for (const bool odd : series.odd) signs.push_back(odd ? -1 : 1);
    for (int row = 0; row < directions_of(series); ++row) {
      for (int column = 0; column <= row; ++column)
        signs.push_back(series.odd[row] == series.odd[column] ? 1 : -1);
    }
    signs.push_back(1);
  }
  signs.push_back(1);
  mirror_ = Eigen::VectorXd::Map(signs.data(), length(signs));
}

Eigen::MatrixXd GaussianFamily::statistics(const Packet& packet) const {
  Eigen::MatrixXd result = Eigen::MatrixXd::Zero(mirror_.size(), items_);
  Eigen::MatrixXf amplitudes;
  for (int item = 0; item < items_; ++item) {
    double* next = result.col(item).data();
    measure_fading(packet, item, next, amplitudes);
    next += fading_statistics();
    for (const NormalSeries& series : features_.series) {
      for (int copy = 0; copy < series.copies; ++copy) {
        add_copy(projections_of(series, packet[series.group] + start_of(series, item, copy)),
                 directions_of(series), weight_of(series, amplitudes, copy), next);
      }
      next += statistics_of(series);
    }
    *next = 1;
  }
  return result;
}

Eigen::VectorXd GaussianFamily::coefficients(const Member& member) const {
  Eigen::VectorXd result = Eigen::VectorXd::Zero(mirror_.size());
  add_fading_coefficients(member.fading, result);
  for (int k = 0, entry = fading_statistics(); k < length(member.series);
       entry += statistics_of(features_.series[k++]))
    result[result.size() - 1] +=
        write_coefficients(features_.series[k], member.series[k], &result[entry]);
  return result;
}

GaussianFamily::Member GaussianFamily::fit(const Eigen::VectorXd& mean_statistics,
                                           double count) const {
  Member member;
  double best_likelihood = -infinity;
  for (int basis = 0; basis < length(features_.bases); ++basis) {
    FadingFit fading = fit_fading(basis, mean_statistics, count);
    Eigen::VectorXd own = Eigen::VectorXd::Zero(mirror_.size());
    add_fading_coefficients(fading, own);
    if (own.dot(mean_statistics) <= best_likelihood) continue;
    best_likelihood = own.dot(mean_statistics);
    member.fading = std::move(fading);
  }
  const double* next = mean_statistics.data() + fading_statistics();
  for (const NormalSeries& series : features_.series) {
    member.series.push_back(fit_series(series, next, count));
    next += statistics_of(series);
  }
  return member;
}

void GaussianFamily::tilt(const Member& member, bool mirrored, Packet& packet, int item) const {
  tilt_fading(member.fading, packet[group_fading] + std::ptrdiff_t{2} * item * gains_ * modes_);
  Eigen::MatrixXf amplitudes;
  measure_fading(packet, item, nullptr, amplitudes);
  for (int k = 0; k < length(member.series); ++k) {
    const NormalSeries& series = features_.series[k];
    for (int copy = 0; copy < series.copies; ++copy) {
      tilt_copy(series, member.series[k], mirrored, weight_of(series, amplitudes, copy),
                packet[series.group] + start_of(series, item, copy));
    }
  }
}

}  // namespace syncbound::detail
