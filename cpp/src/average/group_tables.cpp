#include "average/group_tables.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>

#include "link/link.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

Pair<float> narrow(Complex z) {
  return {static_cast<float>(z.real()), static_cast<float>(z.imag())};
}

Knowledge knowledge_of(const Link& link) {
  if (link.timing_std)
    return *link.timing_std > 0 ? Knowledge::gaussian_timing : Knowledge::perfect;
  if (link.sync == Sync::perfect) return Knowledge::perfect;
  return has_delay(link) && link.max_delay > 0 ? Knowledge::estimated : Knowledge::known_delay;
}

}  // namespace

GroupTables::GroupTables(const Link& link)
    : delay_range_(std::min<double>(link.max_delay * link.upsampling,
                                    delay_intervals(link.max_delay, link.upsampling))),
      templates_(link.pilots.empty() ? std::vector<Complex>{1.0} : link.pilots, link.upsampling,
                 static_cast<int>(link.max_delay) + 8) {
  const Fading fading = fading_of(link);
  const bool steady = fading.variance < 1e-8;  // Single precision cannot resolve less fading.
  model_.knowledge = knowledge_of(link);
  const bool timed =
      model_.knowledge == Knowledge::estimated || model_.knowledge == Knowledge::gaussian_timing;
  model_.blocks = link.sync == Sync::joint && timed ? link.blocks : 1;
  model_.antennas = link.antennas;
  model_.root_pilots = static_cast<float>(std::sqrt(std::max(length(link.pilots), 1)));
  model_.gain_mean = steady ? 1 : static_cast<float>(fading.mean);
  model_.gain_variance = steady ? 0 : static_cast<float>(fading.variance);
  model_.timing_std = static_cast<float>(link.timing_std.value_or(0));
  model_.upsampling = link.upsampling;
  model_.rival_spacing = 1;
  model_.real_signal = true;
  if (model_.knowledge != Knowledge::estimated) return;

  // The more terms a metric has, the narrower the range of delays that one rival stands for.
  const double spacing = link.upsampling / (model_.blocks * link.antennas > 3 ? 4.0 : 2.0);
  model_.rival_spacing = static_cast<float>(spacing);
  model_.intervals = delay_intervals(link.max_delay, link.upsampling);
  model_.margin = static_cast<int>(std::ceil(spacing / 2)) + 1;
  model_.positions = model_.intervals + 2 * model_.margin + 1;
  model_.real_pilots = is_real(link.pilots);
  model_.real_signal =
      model_.real_pilots && (!link.data_interference || is_real(link.constellation));
  for (int lag = -model_.positions - 1; lag <= model_.positions + 1; ++lag) {
    autocorrelation_.push_back(narrow(templates_.overlap(lag)));
  }
  model_.autocorrelation = &autocorrelation_[model_.positions + 1];
  model_.symbol_lags = (model_.positions - 1) / link.upsampling + 1;
  for (int lag = -model_.symbol_lags; lag <= model_.symbol_lags; ++lag) {
    symbol_overlaps_.push_back(narrow(templates_.overlap(lag * link.upsampling)));
  }
  model_.symbol_overlaps = symbol_overlaps_.data();
  model_.pilot_count = length(link.pilots);
  factor_noise();
  if (link.data_interference) tabulate_data(link);
}

GroupModel GroupTables::model(double snr_db) const {
  GroupModel model = model_;
  model.root_snr = static_cast<float>(std::sqrt(from_db(snr_db)));
  return model;
}

// See kernels/vector/group_noise.hpp. The last correlation is its regression on the white noise
// behind the steps, plus noise of its own.
void GroupTables::factor_noise() {
  const int phases = model_.upsampling;
  const int steps = model_.positions - 1;
  const auto rows = static_cast<int>(divide_up(steps, phases));
  const auto g = [this](int lag) { return templates_.overlap(lag); };
  Eigen::MatrixXcd covariance(rows, rows);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j <= i; ++j) {
      const int lag = (i - j) * phases;
      covariance(i, j) = 2.0 * g(lag) - g(lag + 1) - g(lag - 1);
    }
  }
  covariance.diagonal() *= 1 + 1e-10;  // Pilots with deep spectral nulls make it nearly singular.
  const Eigen::MatrixXcd factor = covariance.selfadjointView<Eigen::Lower>().llt().matrixL();
  model_.band = std::min(rows, model_.pilot_count + 1);
  for (int row = 0; row < rows; ++row) {
    for (int back = 0; back < model_.band; ++back) {
      step_factor_.push_back(narrow(back <= row ? factor(row, row - back) : 0.0));
    }
  }

  anchor_factor_.resize(model_.positions);
  double explained = 0;
  for (int phase = 0; phase < phases; ++phase) {
    Eigen::VectorXcd weights(rows);
    for (int row = 0; row < rows; ++row) {
      const int lag = row * phases + phase - steps;
      weights[row] = g(lag + 1) - g(lag);
    }
    factor.triangularView<Eigen::Lower>().solveInPlace(weights);
    for (int row = 0; row * phases + phase < steps; ++row) {
      anchor_factor_[row * phases + phase] = narrow(std::conj(weights[row]));
      explained += std::norm(weights[row]);
    }
  }
  anchor_factor_[steps] = narrow(std::sqrt(std::max(1 - explained, 0.0)));
  model_.step_factor = step_factor_.data();
  model_.anchor_factor = anchor_factor_.data();
}

void GroupTables::tabulate_data(const Link& link) {
  const std::vector<Complex> pilots = unit_power(link.pilots);
  const std::vector<Complex> points = unit_power(link.constellation);
  std::transform(pilots.begin(), pilots.end(), std::back_inserter(pilots_), narrow);
  std::transform(points.begin(), points.end(), std::back_inserter(points_), narrow);

  // From a slight pull to one that leaves little but the best match, at each phase that matters.
  const Complex outermost =
      *std::max_element(points.begin(), points.end(),
                        [](Complex a, Complex b) { return std::norm(a) < std::norm(b); });
  const bool real_points = is_real(points);
  int phases = model_.real_pilots ? 4 : 8;
  if (model_.real_pilots && real_points) phases = 2;
  tilts_.push_back({0, 0});
  for (const double strength :
       real_points ? std::array{0.45, 1.1, 3.0} : std::array{0.8, 2.0, 6.0}) {
    for (int phase = 0; phase < phases; ++phase) {
      tilts_.push_back(narrow(std::polar(strength, std::arg(outermost) + 2 * pi * phase / phases)));
    }
  }

  const int count = length(pilots);
  const int reach = std::min(count, lags());  // Data only ever face the last pilots.
  tilt_log_norms_.resize(tilts_.size() * lags());
  for (int k = 0; k < length(tilts_); ++k) {
    std::vector<double> from_end(reach + 1);  // sums over the last pilots
    for (int back = 1; back <= reach; ++back) {
      const Complex pull = std::conj(widen(tilts_[k]) * pilots[count - back]);
      double log_sum = -infinity;
      for (const Complex point : points) log_sum = log_add(log_sum, (pull * point).real());
      from_end[back] = from_end[back - 1] + log_sum - std::log(length(points));
    }
    for (int lag = 0; lag < lags(); ++lag) {
      const int unfaced = std::clamp(lag - link.data_symbols(), 0, reach);
      tilt_log_norms_[lag * tilts_.size() + k] =
          static_cast<float>(from_end[std::min(lag, reach)] - from_end[unfaced]);
    }
  }
  model_.data_symbols = std::min(link.data_symbols(), model_.positions);
  model_.point_count = length(points_);
  model_.tilt_count = length(tilts_);
  model_.pilots = pilots_.data();
  model_.points = points_.data();
  model_.tilts = tilts_.data();
  model_.tilt_log_norms = tilt_log_norms_.data();
}

}  // namespace syncbound::detail
