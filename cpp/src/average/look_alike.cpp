#include "average/look_alike.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "support/numeric.hpp"
#include "support/random.hpp"

namespace syncbound::detail {
namespace {

using Eigen::ArrayXd;

constexpr int last_lag_planned = 40;  // Later ones take its weights.

// Data patterns for one lag, drawn equally from each tilt.
struct Patterns {
  Eigen::MatrixXd ratios;     // [pattern][tilt]: its density over the plain one
  Eigen::ArrayXXcd overlaps;  // [pattern][lag - 1, lag, lag + 1, 1]: what they add to a correlation
};

Patterns draw_patterns(const GroupModel& model, int lag) {
  const int count = model.tilt_count * std::max(4, 84 / model.tilt_count);
  const int symbols = std::min(lag + 1, model.data_symbols);
  const auto facing = [&](int at_lag, int j) {
    const int index = model.pilot_count - at_lag + j;
    return index >= 0 && j < at_lag ? std::conj(widen(model.pilots[index])) : 0.0;
  };
  Patterns patterns = {Eigen::MatrixXd(count, model.tilt_count), Eigen::ArrayXXcd::Zero(count, 4)};
  Random random(lag);
  std::vector<double> cumulative(model.point_count);
  for (int tilt = 0; tilt < model.tilt_count; ++tilt) {
    for (int j = 0; j < symbols; ++j) {
      const Complex pull = std::conj(widen(model.tilts[tilt])) * facing(lag, j);
      double total = 0;
      for (int k = 0; k < model.point_count; ++k) {
        cumulative[k] = total += std::exp(std::min((pull * widen(model.points[k])).real(), 600.0));
      }
      const Eigen::Array4cd taps(facing(lag - 1, j), facing(lag, j), facing(lag + 1, j),
                                 facing(1, j));
      for (int row = tilt; row < count; row += model.tilt_count) {
        const auto pick =
            std::lower_bound(cumulative.begin(), cumulative.end() - 1, total * random.uniform());
        patterns.overlaps.row(row) +=
            widen(model.points[pick - cumulative.begin()]) * taps.transpose();
      }
    }
  }
  for (int tilt = 0; tilt < model.tilt_count; ++tilt) {
    patterns.ratios.col(tilt) =
        ((std::conj(widen(model.tilts[tilt])) * patterns.overlaps.col(1)).real() -
         model.tilt_log_norms[lag * model.tilt_count + tilt])
            .min(300.0)
            .exp();
  }
  patterns.overlaps /= model.pilot_count;
  return patterns;
}

// How a delay's template and the true one's overlap, by the whole lags that their pulses cover.
struct Shape {
  double blur;     // t (1 - t) / upsampling, for the true delay's fraction t of a sample
  double earlier;  // the part of a symbol by which the rival falls short of its lag
};

// Each pattern's part of the log Chernoff bound on the rival a whole lag after the true delay;
// see kernels/vector/group_slips.hpp.
ArrayXd log_chernoff_terms(const Templates& templates, const GroupModel& model, int lag,
                           const Shape& shape, const Patterns& patterns) {
  const auto pilots_at = [&](int k) { return templates.overlap(k * model.upsampling); };
  const double blur = shape.blur;
  const double before = blur + shape.earlier;
  const double middle = 1 - before - blur;
  const double norm = 1 - 2 * blur * (1 - pilots_at(1).real());
  // With one sample a symbol, a template between two lags has less energy.
  const double rival_norm =
      model.upsampling == 1 && shape.earlier > 0 ? templates.energy(shape.earlier) : norm;
  const double scale = 1 / std::sqrt(norm * rival_norm);
  const Complex r =
      scale * (middle * pilots_at(lag) + before * pilots_at(lag - 1) + blur * pilots_at(lag + 1));
  const double amplitude = double{model.root_snr} * model.root_pilots * std::sqrt(norm);
  const auto& data = patterns.overlaps;
  const Eigen::ArrayXcd a = amplitude * (1 + blur / norm * data.col(3));
  const Eigen::ArrayXcd b =
      amplitude * (r + scale * (middle * data.col(1) + before * data.col(0) + blur * data.col(2)));
  const double independence = std::max(1 - std::norm(r), 1e-6);
  const ArrayXd excess = b.abs2() - a.abs2();
  const ArrayXd variance = (b - r * a).abs2() + independence * a.abs2();
  const ArrayXd linear = model.gain_variance * excess;
  const ArrayXd quadratic = independence + model.gain_variance * variance;
  const double pole =
      1 / std::max(((linear + (linear.square() + 4 * quadratic).sqrt()) / 2).maxCoeff(), 1.0);

  const ArrayXd log_weight =
      -patterns.ratios.rowwise().sum().array().log() +
      std::log(static_cast<double>(model.tilt_count) / static_cast<double>(a.size()));
  ArrayXd best;
  double lowest = infinity;
  const double terms = model.blocks * model.antennas;
  for (const double part : {terms / (terms + 1), 0.5, 0.25, 0.06, 0.01, 0.0}) {
    const double lambda = part * pole;
    const ArrayXd n = lambda * (excess + lambda * variance);
    const ArrayXd d = (1 - lambda * (linear + lambda * quadratic)).max(1e-9);
    const ArrayXd logs = log_weight + model.antennas * (square(model.gain_mean) * n / d - d.log());
    const double total = logs.maxCoeff() + std::log((logs - logs.maxCoeff()).exp().sum());
    if (total < lowest) {
      lowest = total;
      best = logs;
    }
  }
  return best;
}

// Sets the mixture of tilts that fits the patterns best, and returns the group's log bound.
double plan_lag(const Templates& templates, const GroupModel& model, int lag, float* tilt_weights) {
  const Patterns patterns = draw_patterns(model, lag);
  ArrayXd target = ArrayXd::Zero(patterns.ratios.rows());
  double log_bound = -infinity;
  Shape shapes[2] = {{0, 0}, {0.25 / model.upsampling, 0}};
  // In a range of at most a symbol, the harm is done by data that drag the timing part of the way.
  if (model.intervals <= model.upsampling) shapes[1] = {0, 0.5};
  // A single pilot ties at a whole lag whatever the data, which says nothing about them.
  if (model.intervals <= model.upsampling && model.pilot_count == 1) shapes[0] = {0, 0.25};
  for (const Shape& shape : shapes) {
    const ArrayXd logs = log_chernoff_terms(templates, model, lag, shape, patterns);
    const ArrayXd terms = (logs - logs.maxCoeff()).exp();
    const double own = model.blocks * (logs.maxCoeff() + std::log(terms.sum()));
    log_bound = log_add(log_bound, own);
    const double share = std::exp(own - log_bound);
    target = (1 - share) * target + share * terms / terms.sum();
  }
  ArrayXd weights = ArrayXd::Constant(model.tilt_count, 1.0 / model.tilt_count);
  for (int step = 0; step < 8; ++step) {
    const ArrayXd density = (patterns.ratios * weights.matrix()).array().max(1e-200);
    weights *= (patterns.ratios.transpose() * (target / density).matrix()).array();
  }
  // Every tilt keeps enough weight to turn up now and then, in one block of a group.
  const double spread = model.blocks > 1 ? std::min(0.4, 1.0 / model.blocks) : 0.15;
  Eigen::Map<Eigen::ArrayXf>(tilt_weights, model.tilt_count) =
      ((1 - spread) * weights / weights.sum() + spread / model.tilt_count).cast<float>();
  return log_bound;
}

LookAlike plan_for(const GroupTables& tables, const GroupModel& model) {
  const int lags = tables.lags();
  const std::ptrdiff_t tilts = model.tilt_count;
  LookAlike plan = {std::vector<float>(lags), std::vector<float>(lags * tilts)};
  ArrayXd log_bounds(lags - 1);
  for (int lag = 1; lag < lags; ++lag) {
    float* weights = &plan.tilt_weights[lag * tilts];
    if (lag <= std::min(last_lag_planned, model.pilot_count + 1)) {
      log_bounds[lag - 1] = plan_lag(tables.templates(), model, lag, weights);
    } else {
      log_bounds[lag - 1] = log_bounds[lag - 2];
      std::copy_n(weights - tilts, tilts, weights);
    }
  }
  // The last lag is never reached in full, and must not starve the others.
  log_bounds[lags - 2] =
      std::min(log_bounds[lags - 2], log_bounds.head(std::max(lags - 2, 1)).maxCoeff());
  const ArrayXd shares = (log_bounds - log_bounds.maxCoeff()).exp();
  Eigen::Map<Eigen::ArrayXf>(&plan.lag_weights[1], lags - 1) =
      (0.8 * shares / shares.sum() + 0.2 / (lags - 1)).cast<float>();
  return plan;
}

}  // namespace

LookAlike plan_look_alike(const GroupTables& tables, const GroupModel& model, bool strong_slips) {
  if (model.data_symbols == 0) return {};
  LookAlike plan = plan_for(tables, model);
  if (!strong_slips || model.gain_variance < 0.1F) return plan;

  GroupModel steady = model;
  steady.gain_variance = 0.05F;
  steady.gain_mean = std::sqrt(1.5F);
  const LookAlike strong = plan_for(tables, steady);
  float total = 0;
  for (int lag = 1; lag < tables.lags(); ++lag) {
    // A long lag needs an early delay, so it causes fewer slips than its bound suggests.
    const int room = std::max(model.intervals + 1 - lag * model.upsampling, 1);
    total += plan.lag_weights[lag] =
        (0.3F * plan.lag_weights[lag] + 0.7F * strong.lag_weights[lag]) *
        std::sqrt(static_cast<float>(room));
    for (int k = lag * model.tilt_count; k < (lag + 1) * model.tilt_count; ++k) {
      plan.tilt_weights[k] = 0.2F * plan.tilt_weights[k] + 0.8F * strong.tilt_weights[k];
    }
  }
  for (float& weight : plan.lag_weights) weight /= total;
  return plan;
}

}  // namespace syncbound::detail
