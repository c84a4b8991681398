#include "sampling/tilted/observation/correlation_tables.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

constexpr double ridge = 1e-10;  // Pilots with deep spectral nulls make the noise singular.

}  // namespace

void CorrelationTables::fill(const Ambiguity& ambiguity, GroupModel& model) {
  model.positions = model.intervals + 2;
  for (int lag = -model.positions - 1; lag <= model.positions + 1; ++lag)
    autocorrelation_.push_back(narrow(ambiguity.overlap(lag)));
  const int lags = (model.positions - 1) / model.upsampling + 1;
  for (int lag = -lags; lag <= lags; ++lag)
    symbol_overlaps_.push_back(narrow(ambiguity.lag_sum(lag)));
  model.correlations.autocorrelation = &autocorrelation_[model.positions + 1];
  model.correlations.symbol_overlaps = symbol_overlaps_.data();
  model.correlations.symbol_lags = lags;
  factor_noise(ambiguity, model);
}

// See observation/vector/correlation_noise.hpp. The last correlation is its regression on the white
// noise behind the steps, plus noise of its own.
void CorrelationTables::factor_noise(const Ambiguity& ambiguity, GroupModel& model) {
  const int phases = model.upsampling;
  const int steps = model.positions - 1;
  const auto rows = static_cast<int>(divide_up(steps, phases));
  const auto g = [&](int lag) { return ambiguity.overlap(lag); };
  Eigen::MatrixXcd covariance(rows, rows);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j <= i; ++j) {
      const int lag = (i - j) * phases;
      covariance(i, j) = 2.0 * g(lag) - g(lag + 1) - g(lag - 1);
    }
  }
  covariance.diagonal() *= 1 + ridge;
  const Eigen::MatrixXcd factor = covariance.selfadjointView<Eigen::Lower>().llt().matrixL();
  model.correlations.band = std::min(rows, model.pilot_count + 1);
  for (int row = 0; row < rows; ++row) {
    for (int back = 0; back < model.correlations.band; ++back) {
      step_factor_.push_back(narrow(back <= row ? factor(row, row - back) : 0.0));
    }
  }

  anchor_factor_.resize(model.positions);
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
  model.correlations.step_factor = step_factor_.data();
  model.correlations.anchor_factor = anchor_factor_.data();
}

}  // namespace syncbound::detail
