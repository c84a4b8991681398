#include "sampling/measurement/best_s.hpp"

#include <algorithm>

#include "support/check.hpp"
#include "support/per_worker.hpp"

namespace syncbound::detail {
namespace {

constexpr double first_s = 0.5;

// A move of log s by less than this leaves it settled, unless the bound fell by more than these
// nats.
constexpr double settled_move = 0.3;
constexpr double quickly_settled_move = 0.7;
constexpr double settled_fall = 0.1;

// A small best s is set by strong blocks that slip, and falls nearly as fast as the SNR rises.
constexpr double ordinary_s = 0.3;
constexpr double small_s = 0.05;
constexpr double fall_of_small_s = 0.8;

// A packet is kept with at least this chance, plus this many for each mean weight that it has.
constexpr double least_chance = 0.08;
constexpr double chance_a_mean_weight = 0.4;

// A trial's packets show the bound within a factor of some 3 in s.
constexpr double step_in_log_s = 0.25;
constexpr int most_steps_in_s = 5;

// Far below, in nats: the fall that is worth the move, the rise that ends the search, and a bound
// that is as good as 1.
constexpr double least_far_fall = 0.3;
constexpr double most_far_rise = 3;
constexpr double log_certain = -0.01;
constexpr double useless_s = 0.1;  // over a packet's energy: every block then carries nothing

// A fall below this is rounding, or a plateau on which s does not matter.
constexpr double plateau_fall = 2e-3;

// Above this, the few packets that get through say little about where most would.
constexpr double log_nearly_certain = -0.1;
constexpr double least_information = 1;  // nats, above what rounding can give

// The bends at which a parabola is trusted: of a trial's bound, and of the information's peak.
constexpr double trial_bend = 0.3;
constexpr double peak_bend = 0.01;
// Until then, the steps shrink by this factor, down to this width.
constexpr double narrowing = 4;
constexpr double least_width = 1e-3;

void copy_packet(const Trial& trial, int packet, Batch<float>& batch, int lane) {
  const Batch<float>& from = trial.batches[packet / batch_size].batch;
  for (int row = 0; row < batch.blocks() * batch_size; row += batch_size)
    batch.set(row + lane, from.get(row + packet % batch_size));
}

// The metric's scale is that of the estimates, which a user's synchronizer may get wrong.
double lowest_log_s(const OperatingPoint& point, const Trial& trial) {
  const Batch<float>& batch = trial.batches.front().batch;
  double power = from_db(point.snr_db) * point.link.antennas;
  for (int entry = 0; point.synchronizer && entry < batch.blocks() * batch_size; ++entry)
    power = std::max(power, square(batch.get(entry).estimate));
  return std::log(useless_s / (power * point.link.blocklength));
}

// The mean information density of a batch of the trial's failures. Unlike the bound, which is 1 for
// all but a narrow range of s in a long packet, it has a slope wherever it is positive.
class MeanInformation {
 public:
  MeanInformation(const OperatingPoint& point, const Trial& trial, Workers& workers)
      : scorer_(point.trial_bound(), workers), batch_(point.link.blocks) {
    double position = 0.5;
    for (int packet = 0, lane = 0; packet < trial.size(); ++packet) {
      position += trial.weights[packet] * batch_size;
      for (; lane + 1 <= position && lane < batch_size; ++lane)
        copy_packet(trial, packet, batch_, lane);
    }
  }

  double at(double log_s) {
    std::vector<float> values(std::size_t{1} * batch_.blocks() * batch_size);
    std::vector<float> slopes(values.size());
    scorer_.block_cumulants(batch_, std::exp(log_s), 0, values.data(), slopes.data());
    Lanes<double> nats{};
    for (int entry = 0; entry < length(slopes); ++entry) nats[entry % batch_size] -= slopes[entry];
    double mean = 0;
    for (const double one : nats) mean += one > 0 ? one / batch_size : 0;
    return mean;
  }

 private:
  Scorer scorer_;
  Batch<float> batch_;
};

double most_informative_log_s(const OperatingPoint& point, double start, const Trial& trial,
                              Workers& workers) {
  MeanInformation information(point, trial, workers);
  double best_log_s = start;
  double best = information.at(start);
  for (const int side : {-1, 1}) {
    const double range = side < 0 ? start - lowest_log_s(point, trial) : std::log(limit::s) - start;
    for (int step = 1; step < range; ++step) {
      const double nats = information.at(start + side * step);
      if (nats < best && best > least_information) break;
      if (nats > best) {
        best = nats;
        best_log_s = start + side * step;
      }
    }
  }
  if (best < point.bound.threshold / 2) return best_log_s;  // No s will do.
  const auto shortfall = [&](double log_s) { return -information.at(log_s) / best; };
  return minimise_near(shortfall, best_log_s, {step_in_log_s, most_steps_in_s, peak_bend}).log_s;
}

// The packets that matter most, thinned at random and reweighted, for evaluation at any s.
class Profile {
 public:
  Profile(const OperatingPoint& point, const Trial& trial, Workers& workers)
      : guess_(trial.zeta),
        workers_(workers),
        scorers_(point.trial_bound(), workers),
        bytes_(Scorer::bytes(point.bound)) {
    const std::vector<double>& weights = trial.weights;
    double position = 0.5;
    for (int packet = 0; packet < trial.size(); ++packet) {
      const double chance =
          std::min(1.0, least_chance + chance_a_mean_weight * weights[packet] * trial.size());
      position += chance;
      if (position < 1) continue;
      position -= 1;
      const int lane = length(log_weights_) % batch_size;
      if (lane == 0) batches_.emplace_back(point.link.blocks);
      copy_packet(trial, packet, batches_.back(), lane);
      log_weights_.push_back(trial.batches[packet / batch_size].log_weight[packet % batch_size] -
                             std::log(chance * trial.size()));
    }
  }

  // The log of the bound.
  double at(double log_s) {
    std::vector<double> sums(batches_.size(), -infinity);
    const auto score = [&](std::int64_t index, int worker) {
      const auto first = static_cast<int>(index * batch_size);
      const int count = std::min(batch_size, length(log_weights_) - first);
      const Scores scores =
          scorers_[worker].quick_scores(batches_[index], count, std::exp(log_s), guess_);
      Lanes<double> terms{};
      for (int lane = 0; lane < count; ++lane)
        terms[lane] = std::max(log_weights_[first + lane] + scores.log_error[lane], log_impossible);
      const double largest = *std::max_element(terms.begin(), terms.begin() + count);
      double sum = 0;
      for (int lane = 0; lane < count; ++lane) sum += std::exp(terms[lane] - largest);
      sums[index] = largest + std::log(sum);
    };
    workers_.run(length(batches_), score, bytes_);
    double total = log_impossible;
    for (const double sum : sums) total = log_add(total, sum);
    return total;
  }

 private:
  double guess_;
  Workers& workers_;
  PerWorker<Scorer> scorers_;
  std::size_t bytes_;

  std::vector<Batch<float>> batches_;
  std::vector<double> log_weights_;
};

}  // namespace

Minimum minimise_near(const std::function<double(double)>& bound, double log_s,
                      const Descent& descent) {
  const double width = descent.width;
  double low = bound(log_s - width);
  double middle = bound(log_s);
  double high = bound(log_s + width);
  const double first = middle;
  for (int step = 0; step < descent.steps && std::min(low, high) < middle - plateau_fall; ++step) {
    if (low < high) {
      high = std::exchange(middle, low);
      low = bound((log_s -= width) - width);
    } else {
      low = std::exchange(middle, high);
      high = bound((log_s += width) + width);
    }
  }
  const double bend = low + high - 2 * middle;
  const bool flat = middle == first && bend <= plateau_fall;
  const bool bracketed = middle <= std::min(low, high) + plateau_fall;
  // The log of a bound cannot rise above 0, so near there a small bend is a sharp one too.
  if (bracketed && bend > std::max(descent.bend * std::min(-middle, 1.0), plateau_fall) &&
      width > least_width) {
    const Minimum closer =
        minimise_near(bound, log_s, {width / narrowing, descent.steps, descent.bend});
    return {closer.log_s, first - middle + closer.fall, false};
  }
  if (bend > plateau_fall) {
    const double shift = std::clamp((low - high) / (2 * bend), -1.0, 1.0);
    log_s += width * shift;
    middle += shift * (high - low + shift * bend) / 2;
  }
  return {std::min(log_s, std::log(limit::s)), first - middle, flat};
}

void SearchForS::restart() { start_from(first_s); }

void SearchForS::follow_snr(double change_db) {
  const double smallness = std::log(ordinary_s / s_) / std::log(ordinary_s / small_s);
  start_from(s_ * from_db(-fall_of_small_s * std::clamp(smallness, 0.0, 1.0) * change_db));
}

double SearchForS::step(const OperatingPoint& point, const Trial& trial, Workers& workers,
                        double noise) {
  if (given_) return 0;
  Profile profile(point, trial, workers);
  const auto bound = [&](double log_s) { return profile.at(log_s); };
  const double start = std::log(s_);
  Minimum best = minimise_near(bound, start, {step_in_log_s, most_steps_in_s, trial_bend});
  if (best.flat || trial.rough.log_value - best.fall > log_nearly_certain) {
    const double far = most_informative_log_s(point, start, trial, workers);
    const double fall = bound(start) - bound(far);
    if (fall > best.fall + plateau_fall) best = {far, fall, false};
  }
  s_ = std::exp(best.log_s);
  last_fall_ = best.fall - noise;
  return std::abs(best.log_s - start);
}

bool SearchForS::jump(const OperatingPoint& point, const Trial& trial, Workers& workers) {
  if (given_) return false;
  Profile profile(point, trial, workers);
  const double lowest = lowest_log_s(point, trial);
  const double start = std::log(s_);
  double best = profile.at(start) - least_far_fall;
  int best_step = 0;
  for (int step = 1; start - step > lowest; ++step) {
    const double value = profile.at(start - step);
    if (value > best + most_far_rise || value > log_certain) break;
    if (value < best) {
      best = value;
      best_step = step;
    }
  }
  if (best_step == 0) return false;
  s_ = std::exp(start - best_step);
  last_fall_ = infinity;
  return true;
}

bool SearchForS::is_far(double move, bool quick) {
  return move > (quick ? quickly_settled_move : settled_move);
}

bool SearchForS::settled() const { return last_fall_ <= settled_fall; }

}  // namespace syncbound::detail
