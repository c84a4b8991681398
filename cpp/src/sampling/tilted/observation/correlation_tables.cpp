#include "sampling/tilted/observation/correlation_tables.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// Pilots with deep spectral nulls make the noise's covariance singular, so its diagonal is raised
// by this fraction.
constexpr double covariance_ridge = 1e-10;

}  // namespace

void CorrelationTables::fill(const Ambiguity& ambiguity, GroupModel& model) {
  const int count = model.correlation_count = model.intervals + 2;
  for (int lag = -count - 1; lag <= count + 1; ++lag)
    autocorrelation_.push_back(narrow(ambiguity.overlap(lag)));
  const int max_lag = (count - 1) / model.upsampling + 1;
  for (int lag = -max_lag; lag <= max_lag; ++lag)
    symbol_autocorrelation_.push_back(narrow(ambiguity.lag_sum(lag)));
  model.correlations.autocorrelation = &autocorrelation_[count + 1];
  model.correlations.symbol_autocorrelation = symbol_autocorrelation_.data();
  model.correlations.max_symbol_lag = max_lag;
  factor_noise(ambiguity, model);
}

// Finds the two factors with which vector/correlation_noise.hpp colours white noise.
void CorrelationTables::factor_noise(const Ambiguity& ambiguity, GroupModel& model) {
  const int phases = model.upsampling;
  const int steps = model.correlation_count - 1;
  const auto rows = static_cast<int>(divide_up(steps, phases));
  const auto overlap = [&](int lag) { return ambiguity.overlap(lag); };

  // This is the covariance of the steps that are whole symbols apart. It is factored in place.
  Eigen::MatrixXcd factor(rows, rows);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j <= i; ++j) {
      const int lag = (i - j) * phases;
      factor(i, j) = 2.0 * overlap(lag) - overlap(lag + 1) - overlap(lag - 1);
    }
    factor(i, i) *= 1 + covariance_ridge;
  }
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXcd>> cholesky(factor);
  model.correlations.band = std::min(rows, model.pilot_count + 1);
  for (int row = 0; row < rows; ++row) {
    for (int back = 0; back < model.correlations.band; ++back)
      step_factor_.push_back(narrow(back <= row ? factor(row, row - back) : 0.0));
  }

  // The anchor is its regression on the white noise behind the steps, plus independent noise.
  anchor_factor_.resize(model.correlation_count);
  double explained_variance = 0;
  for (int phase = 0; phase < phases; ++phase) {
    Eigen::VectorXcd weights(rows);
    for (int row = 0; row < rows; ++row) {
      const int lag = row * phases + phase - steps;
      weights[row] = overlap(lag + 1) - overlap(lag);
    }
    cholesky.matrixL().solveInPlace(weights);
    for (int row = 0; row * phases + phase < steps; ++row) {
      anchor_factor_[row * phases + phase] = narrow(std::conj(weights[row]));
      explained_variance += std::norm(weights[row]);
    }
  }
  anchor_factor_[steps] = narrow(std::sqrt(std::max(1 - explained_variance, 0.0)));
  model.correlations.step_factor = step_factor_.data();
  model.correlations.anchor_factor = anchor_factor_.data();
}

}  // namespace syncbound::detail
