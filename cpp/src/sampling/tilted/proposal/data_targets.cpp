#include "sampling/tilted/proposal/data_targets.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "sampling/tilted/proposal/template_response.hpp"
#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// The magnitudes of theta run from a slight tilt to a tilt that leaves little but the best match.
// The points of a complex constellation are closer together, and need stronger tilts.
constexpr std::array real_tilt_strengths = {0.45, 1.1, 3.0};
constexpr std::array complex_tilt_strengths = {0.8, 2.0, 6.0};
// The mean of a Gaussian symbol moves by half of theta, and has no best match at which to stop.
constexpr std::array gaussian_tilt_strengths = {0.7, 1.5, 2.4};

constexpr int max_tilt_phases = 8;
static_assert(1 + gaussian_tilt_strengths.size() * max_tilt_phases <= max_data_tilts);

constexpr int max_lag_with_patterns = 40;  // in symbols
constexpr int max_target_symbols = 256;    // Data never imitate more pilots than this.
constexpr double min_target_value = 0.05;  // A symbol with a smaller value is not tilted.
// This limit on the targets at other frequencies than the true CFO bounds the time per packet.
constexpr int max_frequency_shifted_targets = 160;
// Data next to the pilots also pull the timing by a fraction of a symbol, towards a competitor at
// one of these delays. After a preamble of rectangular pulses a single symbol does that, and the
// target one symbol off covers it.
constexpr std::array fractional_target_delays = {0.35, 0.7};

class TargetLister {
 public:
  TargetLister(const GroupTables& tables, DataTargets& list)
      : tables_(tables), model_(tables.model(0)), points_(model_.point_count), list_(list) {
    std::transform(model_.points, model_.points + model_.point_count, points_.begin(), widen);
  }

  // The first tilt is no tilt. The phases of the others start at the constellation's outermost
  // point. They cover the whole circle, because the metric ignores the phase of a correlation.
  void list_tilts() {
    Complex outermost = 0;
    for (const Complex point : points_)
      outermost = std::norm(point) > std::norm(outermost) ? point : outermost;
    const bool real_points = !points_.empty() && is_real(points_);
    int phases = model_.real_pilots ? max_tilt_phases / 2 : max_tilt_phases;
    if (model_.real_pilots && real_points) phases = 2;
    const auto& strengths = real_points ? real_tilt_strengths : complex_tilt_strengths;
    list_.thetas.push_back({0, 0});
    for (const double strength : points_.empty() ? gaussian_tilt_strengths : strengths) {
      for (int phase = 0; phase < phases; ++phase) {
        list_.thetas.push_back(
            narrow(std::polar(strength, std::arg(outermost) + 2 * pi * phase / phases)));
      }
    }
  }

  // There is a target at each whole number of symbols, on both sides and in each nearby grid row.
  void list_targets() {
    const std::vector<int>& pilots = tables_.ambiguity().indices();
    const int lags = model_.intervals / model_.upsampling + 1;
    const int lags_with_patterns = std::min(max_lag_with_patterns, pilots.back() - pilots[0] + 2);
    const int steps =
        std::min(model_.frequency.grid_rows - 1, max_frequency_shifted_targets / (4 * lags));
    for (const int side : {1, -1}) {
      if (model_.samples.count > 0) {
        for (const double delay : fractional_target_delays) add_target(side * delay, 0, true);
      }
      for (int step = -steps; step <= steps; ++step) {
        bool first = true;
        for (int lag = 1; lag <= lags; ++lag) {
          if (add_target(side * lag, step, first || lag <= lags_with_patterns)) first = false;
        }
      }
    }
  }

 private:
  // Returns log E exp(Re(conj(pull) x)) for a data symbol x from its true distribution.
  [[nodiscard]] double log_normaliser(Complex pull) const {
    if (points_.empty()) return std::norm(pull) / 4;
    double log_sum = -infinity;
    for (const Complex point : points_) log_sum = log_add(log_sum, real_dot(pull, point));
    return log_sum - std::log(length(points_));
  }

  // Returns the target's value at each interfering data symbol. A target at a fraction of a symbol
  // overlaps the data only weakly, so its values are scaled up until the largest is 1.
  [[nodiscard]] std::vector<Complex> target_values(double delay, double shift) const {
    std::vector<Complex> values = template_response(tables_, delay, shift, 0).data_weights;
    double largest = 0;
    for (Complex& value : values) {
      value = std::conj(value) * static_cast<double>(model_.pilot_count);
      largest = std::max(largest, std::abs(value));
    }
    for (Complex& value : values) {
      if (std::abs(delay) < 1 && largest > 0) value /= largest;
      if (std::abs(value) <= min_target_value) value = 0;
    }
    return values;
  }

  // Adds the target that is `delay` symbols and `step` grid rows from the true template. Returns
  // false, and adds nothing, if the target overlaps no data or too many.
  bool add_target(double delay, int step, bool with_patterns) {
    const int rows = model_.frequency.grid_rows;
    const double shift = 2.0 * model_.frequency.max_offset * step / rows;
    PatternTarget target = {delay, shift, target_values(delay, shift), {}, {}};
    std::vector<TargetSymbol> symbols;
    for (int j = 0; j < length(target.values); ++j) {
      if (target.values[j] != 0.0) symbols.push_back({j, narrow(target.values[j])});
    }
    if (symbols.empty() || length(symbols) > max_target_symbols) return false;

    const int begin = length(list_.symbols);
    list_.symbols.insert(list_.symbols.end(), symbols.begin(), symbols.end());
    list_.targets.push_back({static_cast<float>(delay * model_.upsampling), (step + rows) % rows,
                             begin, length(list_.symbols)});
    for (const Pair<float> theta : list_.thetas) {
      double sum = 0;
      for (const TargetSymbol& symbol : symbols)
        sum += log_normaliser(widen(theta) * widen(symbol.value));
      list_.log_normalisers.push_back(static_cast<float>(sum));
      target.thetas.push_back(widen(theta));
      target.log_normalisers.push_back(list_.log_normalisers.back());
    }
    DataPatterns& patterns = list_.patterns.emplace_back();
    if (with_patterns)
      patterns = draw_data_patterns(tables_, points_, target, Random(list_.targets.size()));
    return true;
  }

  const GroupTables& tables_;
  GroupModel model_;
  std::vector<Complex> points_;  // This is empty for Gaussian data.
  DataTargets& list_;
};

}  // namespace

DataTargets::DataTargets(const GroupTables& tables) {
  const GroupModel model = tables.model(0);
  if (model.data_symbols == 0 || model.search_end == 0) return;
  TargetLister lister(tables, *this);
  lister.list_tilts();
  lister.list_targets();
}

}  // namespace syncbound::detail
