#include "sampling/tilted/proposal/data_patterns.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "sampling/tilted/proposal/template_response.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// This many patterns are enough to rank the tilts, and take a fraction of a trial run's time.
constexpr int patterns_per_target = 84;
constexpr int min_patterns_per_tilt = 4;
// Exponents are limited to this, so that the product of two exponentials stays finite.
constexpr double max_pattern_exponent = 300;
constexpr double negligible_data_weight = 1e-12;  // Such a weight is only a rounding error.

// Where the competing template and the true template lie when they are compared.
struct TemplateAlignment {
  double blur;       // See template_response().
  double shortfall;  // the fraction of a symbol by which the competitor falls short of the target
};

std::array<TemplateAlignment, 2> alignments_for(const GroupModel& model, const PulseShape& pulse,
                                                double delay) {
  if (std::abs(delay) < 1) return {};
  if (model.intervals > model.upsampling) {
    if (pulse.band_limited()) return {{{0, 0}, {0, 0.25}}};
    return {{{0, 0}, {0.25 / model.upsampling, 0}}};
  }
  // In a delay range of at most one symbol, the harm comes from data that pull the timing only part
  // of the way. A single pilot has an equal metric one symbol off whatever the data are, so that
  // alignment would say nothing about the data.
  return {{{0, model.pilot_count == 1 ? 0.25 : 0}, {0, 0.5}}};
}

// A linear function of the data, with its value for each pattern.
struct PatternSum {
  std::vector<Complex> weights;  // [data symbol]
  std::vector<Complex> values;   // [pattern]
};

// Starts the correlations with a template that has this response and this energy.
PatternSum start_correlations(TemplateResponse response, Complex pilots, double energy,
                              double data_scale, int patterns) {
  for (Complex& weight : response.data_weights) weight *= data_scale / std::sqrt(energy);
  return {std::move(response.data_weights), std::vector<Complex>(patterns, pilots)};
}

// Draws one data symbol of every pattern, where the target has `value`. The patterns take the tilts
// in turn.
void draw_pattern_symbols(const std::vector<Complex>& points, const std::vector<Complex>& thetas,
                          Complex value, Random& random, std::vector<Complex>& symbols) {
  std::vector<double> cumulative(points.size());
  for (int tilt = 0; tilt < length(thetas); ++tilt) {
    const Complex pull = thetas[tilt] * value;
    double total = 0;
    for (int k = 0; k < length(points); ++k)
      cumulative[k] = total += std::exp(std::min(real_dot(pull, points[k]), max_pattern_exponent));
    for (int pattern = tilt; pattern < length(symbols); pattern += length(thetas)) {
      if (points.empty()) {
        const double re = random.normal();
        symbols[pattern] = pull / 2.0 + Complex(re, random.normal()) / std::sqrt(2);
      } else {
        const auto pick =
            std::lower_bound(cumulative.begin(), cumulative.end() - 1, total * random.uniform());
        symbols[pattern] = points[pick - cumulative.begin()];
      }
    }
  }
}

// `matches` are the patterns' inner products with the target.
std::vector<double> pattern_density_ratios(const PatternTarget& target,
                                           const std::vector<Complex>& matches) {
  std::vector<double> ratios;
  ratios.reserve(target.thetas.size() * matches.size());
  for (int tilt = 0; tilt < length(target.thetas); ++tilt) {
    for (const Complex match : matches) {
      const double exponent = real_dot(target.thetas[tilt], match) - target.log_normalisers[tilt];
      ratios.push_back(std::min(exponent, max_pattern_exponent));
    }
  }
  Eigen::Map<Eigen::ArrayXd> all(ratios.data(), length(ratios));
  all = all.exp();
  return ratios;
}

}  // namespace

DataPatterns draw_data_patterns(const GroupTables& tables, const std::vector<Complex>& points,
                                const PatternTarget& target, Random random) {
  const GroupModel model = tables.model(0);
  const int tilts = length(target.thetas);
  DataPatterns patterns;
  patterns.count = tilts * std::max(min_patterns_per_tilt, patterns_per_target / tilts);

  // The first sum is the inner product with the target. Each alignment adds its two correlations.
  std::vector<PatternSum> sums = {{target.values, std::vector<Complex>(patterns.count)}};
  for (Complex& weight : sums[0].weights) weight = std::conj(weight);
  const auto alignments = alignments_for(model, tables.ambiguity().pulse(), target.delay);
  for (int k = 0; k < length(alignments); ++k) {
    const auto [blur, shortfall] = alignments[k];
    const TemplateResponse truth = template_response(tables, 0, 0, blur);
    const TemplateResponse competitor = template_response(
        tables, target.delay - std::copysign(shortfall, target.delay), target.shift, blur);
    const double energy = truth.pilots.real();
    // With one sample per symbol, a template between two whole symbols has less energy.
    const double competitor_energy =
        model.upsampling == 1 && shortfall > 0 ? tables.ambiguity().energy(shortfall) : energy;
    const Complex competitor_pilots = competitor.pilots / std::sqrt(competitor_energy);
    sums.push_back(
        start_correlations(truth, std::sqrt(energy), energy, model.data_scale, patterns.count));
    sums.push_back(start_correlations(competitor, competitor_pilots, competitor_energy,
                                      model.data_scale, patterns.count));
    patterns.alignments[k].overlap = competitor_pilots / std::sqrt(energy);
  }

  std::vector<Complex> symbols(patterns.count);
  for (int j = 0; j < length(target.values); ++j) {
    const auto ignores_symbol = [j](const PatternSum& sum) {
      return std::norm(sum.weights[j]) <= square(negligible_data_weight);
    };
    if (std::all_of(sums.begin(), sums.end(), ignores_symbol)) continue;
    draw_pattern_symbols(points, target.thetas, target.values[j], random, symbols);
    for (PatternSum& sum : sums) {
      const Complex weight = sum.weights[j];
      for (int pattern = 0; pattern < patterns.count; ++pattern)
        sum.values[pattern] += times(weight, symbols[pattern]);
    }
  }

  patterns.ratios = pattern_density_ratios(target, sums[0].values);
  for (int k = 0; k < length(alignments); ++k) {
    patterns.alignments[k].truth = std::move(sums[1 + 2 * k].values);
    patterns.alignments[k].competitor = std::move(sums[2 + 2 * k].values);
  }
  return patterns;
}

}  // namespace syncbound::detail
