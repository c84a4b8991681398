#include "sampling/tilted/proposal/data_targets.hpp"

#include <algorithm>
#include <map>

#include "model/link.hpp"
#include "support/numeric.hpp"
#include "support/random.hpp"

namespace syncbound::detail {
namespace {

constexpr int last_lag_planned = 40;
constexpr int patterns_a_target = 84;  // enough to rank the tilts, in a fraction of a trial's time
constexpr int least_patterns_a_tilt = 4;
constexpr double largest_log = 300;  // Products of two such numbers stay finite.

// From a slight pull to one that leaves little but the best match. Complex points are closer.
constexpr std::array real_strengths = {0.45, 1.1, 3.0};
constexpr std::array complex_strengths = {0.8, 2.0, 6.0};
// A Gaussian symbol's mean becomes half its pull, and has no best match to stop at.
constexpr std::array gaussian_strengths = {0.7, 1.5, 2.4};

constexpr int most_phases = 8;
static_assert(1 + gaussian_strengths.size() * most_phases <= max_tilts);

constexpr int most_faces = 256;           // Data never imitate more pilots than this.
constexpr double least_face = 0.05;       // of the largest; a symbol that counts less is not pulled
constexpr int most_turned_targets = 160;  // at other frequencies, for the time of a packet
// Data beside the pilots also drag the timing by a part of a symbol, towards a rival at one of
// these delays. Behind a rectangular preamble, a single symbol does that, and the first lag serves.
constexpr std::array drags = {0.35, 0.7};

// What a symbol at each place adds to a template's correlation.
using Response = std::map<int, Complex>;

// Where a rival is tried against the truth.
struct Placing {
  double blur;    // t (1 - t) / upsampling, for the true delay's fraction t of a sample
  double nearer;  // the part of a symbol by which the rival falls short of its target
};

class Lister {
 public:
  Lister(const GroupTables& tables, DataTargets& list)
      : model_(tables.model(0)),
        ambiguity_(tables.ambiguity()),
        heard_(tables.heard_places()),
        points_(model_.point_count),
        list_(list) {
    std::transform(model_.points, model_.points + model_.point_count, points_.begin(), widen);
  }

  void list_pulls() {
    Complex outermost = 0;
    for (const Complex point : points_)
      outermost = std::norm(point) > std::norm(outermost) ? point : outermost;
    const bool real_points = !points_.empty() && is_real(points_);
    int phases = model_.real_pilots ? most_phases / 2 : most_phases;
    if (model_.real_pilots && real_points) phases = 2;
    const auto& strengths = real_points ? real_strengths : complex_strengths;
    list_.pulls.push_back({0, 0});
    for (const double strength : points_.empty() ? gaussian_strengths : strengths) {
      for (int phase = 0; phase < phases; ++phase)
        list_.pulls.push_back(
            narrow(std::polar(strength, std::arg(outermost) + 2 * pi * phase / phases)));
    }
  }

  void list_targets() {
    const int lags = model_.intervals / model_.upsampling + 1;
    const int span = ambiguity_.indices().back() - ambiguity_.indices()[0] + 1;
    const int steps = std::min(model_.frequency.grid_rows - 1, most_turned_targets / (4 * lags));
    for (const int side : {1, -1}) {
      for (int k = 0; model_.samples.count > 0 && k < length(drags); ++k)
        add(side * drags[k], 0, true);
      for (int step = -steps; step <= steps; ++step) {
        bool first = true;
        for (int lag = 1; lag <= lags; ++lag) {
          if (add(side * lag, step, first || lag <= std::min(last_lag_planned, span + 1)))
            first = false;
        }
      }
    }
  }

 private:
  // Of the template that is `delay` symbols later, and `shift` higher, than the true one.
  [[nodiscard]] Response respond(double delay, double shift, double blur) const {
    const PulseShape& pulse = ambiguity_.pulse();
    const auto whole = static_cast<int>(std::floor(delay));
    const int reach = delay == whole ? 1 : pulse.margin() / 2 + 2;
    Response response;
    for (int lag = whole - reach; lag <= whole + reach; ++lag) {
      const auto tap = [&](int late) { return pulse.autocorrelation(delay + late - lag); };
      const double weight = (1 - 2 * blur) * tap(0) + blur * (tap(-1) + tap(1));
      for (int k = 0; std::abs(weight) > square(least_face) && k < model_.pilot_count; ++k) {
        const int place = ambiguity_.indices()[k];
        const Complex pilot = ambiguity_.pilots()[k] *
                              std::polar(1.0, 2 * pi * shift * (place - ambiguity_.indices()[0]));
        response[place + lag] += weight / model_.pilot_count * std::conj(pilot);
      }
    }
    return response;
  }

  [[nodiscard]] Complex on_pilots(const Response& response) const {
    Complex sum = 0;
    for (int k = 0; k < model_.pilot_count; ++k) {
      const auto found = response.find(ambiguity_.indices()[k]);
      if (found != response.end()) sum += found->second * ambiguity_.pilots()[k];
    }
    return sum;
  }

  [[nodiscard]] Eigen::VectorXcd on_data(const Response& response) const {
    Eigen::VectorXcd weights = Eigen::VectorXcd::Zero(length(heard_));
    for (const auto& [place, weight] : response) {
      const auto found = std::lower_bound(heard_.begin(), heard_.end(), place);
      if (found != heard_.end() && *found == place) weights[found - heard_.begin()] = weight;
    }
    return weights;
  }

  // The log of the mean of exp(Re(conj(pull) x)) over the data's law.
  [[nodiscard]] double log_norm(Complex pull) const {
    if (points_.empty()) return std::norm(pull) / 4;
    double log_sum = -infinity;
    for (const Complex point : points_)
      log_sum = log_add(log_sum, (std::conj(pull) * point).real());
    return log_sum - std::log(length(points_));
  }

  // Returns whether there are data to face it.
  bool add(double delay, int step, bool planned) {
    const int rows = model_.frequency.grid_rows;
    const double shift = 2.0 * model_.frequency.limit * step / rows;
    Eigen::VectorXcd facing = on_data(respond(delay, shift, 0)).conjugate() * model_.pilot_count;
    const double largest = facing.cwiseAbs().maxCoeff();
    if (std::abs(delay) < 1 && largest > 0) facing /= largest;
    facing = (facing.array().abs() > least_face).select(facing, 0);
    const auto count = (facing.array() != 0.0).count();
    if (count == 0 || count > most_faces) return false;

    const int begin = length(list_.faces);
    for (int j = 0; j < facing.size(); ++j) {
      if (facing[j] != 0.0) list_.faces.push_back({j, narrow(facing[j])});
    }
    list_.targets.push_back({static_cast<float>(delay * model_.upsampling), (step + rows) % rows,
                             begin, length(list_.faces)});
    for (const Pair<float> pull : list_.pulls) {
      double sum = 0;
      for (int k = begin; k < length(list_.faces); ++k)
        sum += log_norm(widen(pull) * widen(list_.faces[k].pilot));
      list_.log_norms.push_back(static_cast<float>(sum));
    }
    list_.patterns.push_back(planned ? draw_patterns(delay, shift, facing) : Patterns());
    return true;
  }

  [[nodiscard]] std::array<Placing, 2> placings(double delay) const {
    if (std::abs(delay) < 1) return {};
    const bool rect = !ambiguity_.pulse().band_limited();
    // In a range of at most a symbol, the harm is done by data that drag the timing part of the
    // way.
    if (model_.intervals > model_.upsampling)
      return {{{0, 0}, rect ? Placing{0.25 / model_.upsampling, 0} : Placing{0, 0.25}}};
    // A single pilot ties at a whole lag whatever the data, which says nothing about them.
    return {{{0, model_.pilot_count == 1 ? 0.25 : 0}, {0, 0.5}}};
  }

  // One symbol of every pattern. The patterns take the tilts in turn.
  void draw_symbols(Complex facing, Random& random, Eigen::VectorXcd& symbols) const {
    const int tilts = length(list_.pulls);
    std::vector<double> cumulative(points_.size());
    for (int tilt = 0; tilt < tilts; ++tilt) {
      const Complex pull = widen(list_.pulls[tilt]) * facing;
      double total = 0;
      for (int k = 0; k < length(points_); ++k)
        cumulative[k] = total +=
            std::exp(std::min((std::conj(pull) * points_[k]).real(), largest_log));
      for (int row = tilt; row < symbols.size(); row += tilts) {
        if (points_.empty()) {
          const double re = random.normal();
          symbols[row] = pull / 2.0 + Complex(re, random.normal()) / std::sqrt(2);
          continue;
        }
        const auto pick =
            std::lower_bound(cumulative.begin(), cumulative.end() - 1, total * random.uniform());
        symbols[row] = points_[pick - cumulative.begin()];
      }
    }
  }

  [[nodiscard]] Patterns draw_patterns(double delay, double shift,
                                       const Eigen::VectorXcd& facing) const {
    // The data's weights in the match with the target, and in each contest's two correlations.
    Eigen::MatrixXcd weights(facing.size(), 5);
    Eigen::RowVectorXcd steady = Eigen::RowVectorXcd::Zero(weights.cols());
    weights.col(0) = facing.conjugate();
    Patterns patterns;
    for (int k = 0; k < 2; ++k) {
      const Placing placing = placings(delay)[k];
      const Response truth = respond(0, 0, placing.blur);
      const Response competitor =
          respond(delay - std::copysign(placing.nearer, delay), shift, placing.blur);
      const double energy = on_pilots(truth).real();
      // With one sample a symbol, a template between two lags has less energy.
      const double competitor_energy =
          model_.upsampling == 1 && placing.nearer > 0 ? ambiguity_.energy(placing.nearer) : energy;
      steady[1 + 2 * k] = std::sqrt(energy);
      steady[2 + 2 * k] = on_pilots(competitor) / std::sqrt(competitor_energy);
      weights.col(1 + 2 * k) = on_data(truth) * (model_.data_scale / std::sqrt(energy));
      weights.col(2 + 2 * k) =
          on_data(competitor) * (model_.data_scale / std::sqrt(competitor_energy));
      patterns.contests[k].overlap = steady[2 + 2 * k] / std::sqrt(energy);
    }
    const int tilts = length(list_.pulls);
    Eigen::VectorXcd symbols(tilts * std::max(least_patterns_a_tilt, patterns_a_target / tilts));
    Eigen::MatrixXcd sums = steady.replicate(symbols.size(), 1);
    Random random(list_.targets.size());
    for (int j = 0; j < facing.size(); ++j) {
      if (weights.row(j).isZero()) continue;
      draw_symbols(facing[j], random, symbols);
      for (int column = 0; column < sums.cols(); ++column)
        sums.col(column) += weights(j, column) * symbols;
    }
    patterns.ratios.resize(symbols.size(), tilts);
    const float* log_norms = &list_.log_norms[list_.log_norms.size() - tilts];
    for (int tilt = 0; tilt < tilts; ++tilt) {
      const Eigen::ArrayXd logs =
          (std::conj(widen(list_.pulls[tilt])) * sums.col(0).array()).real();
      patterns.ratios.col(tilt) = (logs - log_norms[tilt]).min(largest_log).exp();
    }
    for (int k = 0; k < 2; ++k) {
      patterns.contests[k].truth = sums.col(1 + 2 * k);
      patterns.contests[k].competitor = sums.col(2 + 2 * k);
    }
    return patterns;
  }

  GroupModel model_;
  const Ambiguity& ambiguity_;
  const std::vector<int>& heard_;
  std::vector<Complex> points_;  // none for Gaussian data
  DataTargets& list_;
};

}  // namespace

DataTargets::DataTargets(const GroupTables& tables) {
  const GroupModel model = tables.model(0);
  if (model.data_symbols == 0 || model.search_end == 0) return;
  Lister lister(tables, *this);
  lister.list_pulls();
  lister.list_targets();
}

}  // namespace syncbound::detail
