#include "sampling/measurement/best_s.hpp"

#include <algorithm>

#include "sampling/measurement/descent.hpp"
#include "support/check.hpp"
#include "support/per_worker.hpp"

namespace syncbound::detail {
namespace {

constexpr double first_s = 0.5;

// A longer move of log s needs a new trial run. Quick tuning tolerates longer moves.
constexpr double far_move = 0.3;
constexpr double far_move_when_quick = 0.7;

// The search has settled once a move lowers the bound by no more than this many nats.
constexpr double settled_decrease = 0.1;

// An ordinary best s hardly depends on the SNR. A small best s is set by strong blocks with timing
// slips, and falls as this power of the SNR. Between the two values of s, the power is
// interpolated.
constexpr double ordinary_s = 0.3;
constexpr double small_s = 0.05;
constexpr double small_s_exponent = 0.8;

// An s that was too large is raised by this many nats for each dB by which the SNR changes.
constexpr double forgetting_per_db = 0.15;

// Thinning keeps a packet with the first probability, plus the second times the ratio of the
// packet's weight to the mean weight.
constexpr double least_keep_probability = 0.08;
constexpr double keep_probability_per_mean_weight = 0.4;

// A trial's packets show the bound within a factor of about 3 in s, which limits the steps.
constexpr Descent bound_descent = {0.25, 5, 0.3};
// The peak of the information density is located more closely.
constexpr Descent information_descent = {0.25, 5, 0.01};

// A jump must lower the bound by the first number of nats. The scan for a jump ends where the bound
// has risen by the second number, or is practically 1.
constexpr double least_jump_decrease = 0.3;
constexpr double most_jump_rise = 3;
constexpr double log_certain = -0.01;

// If s times the packet's received energy is below this, no block carries any information.
constexpr double useless_s_times_energy = 0.1;

// Above this log bound, the few packets that succeed say little about the s at which most would.
constexpr double log_nearly_certain = -0.1;

// Rounding errors cannot produce an information density of this many nats.
constexpr double least_information = 1;

void copy_packet(const Trial& trial, int packet, Batch<float>& batch, int lane) {
  const Batch<float>& from = trial.batches[packet / batch_size].batch;
  for (int row = 0; row < batch.blocks() * batch_size; row += batch_size)
    batch.set(row + lane, from.get(row + packet % batch_size));
}

// Returns the lower end of the search. The decoding metric scales with the channel estimates, which
// a user's synchronizer may scale wrongly.
double lowest_log_s(const OperatingPoint& point, const Trial& trial) {
  const Batch<float>& batch = trial.batches.front().batch;
  double power = from_db(point.snr_db) * point.link.antennas;
  for (int entry = 0; point.synchronizer && entry < batch.blocks() * batch_size; ++entry)
    power = std::max(power, square(batch.get(entry).estimate));
  return std::log(useless_s_times_energy / (power * point.link.blocklength));
}

// The mean information density of one batch of the trial's failures, as a function of log s. In a
// long packet, the bound is 1 for all but a narrow range of s, and gives a search no direction. The
// information density has a slope wherever it is positive.
class MeanInformation {
 public:
  MeanInformation(const OperatingPoint& point, const Trial& trial, Workers& workers)
      : scorer_(point.trial_bound(), workers), batch_(point.link.blocks) {
    // Systematic resampling picks the batch in proportion to the packets' weights.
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
    // At zeta = 0, the slope of a block's cumulant function is minus its mean information density.
    Lanes<double> nats{};
    for (int entry = 0; entry < length(slopes); ++entry) nats[entry % batch_size] -= slopes[entry];
    double mean = 0;
    for (const double density : nats) mean += density > 0 ? density / batch_size : 0;
    return mean;
  }

 private:
  Scorer scorer_;
  Batch<float> batch_;
};

// Scans log s in both directions from `start`, and then refines the best point.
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
  // If the packets are far from carrying the payload at every s, a more exact s is of no use.
  if (best < point.bound.threshold / 2) return best_log_s;
  const auto negated = [&](double log_s) { return -information.at(log_s) / best; };
  return minimise_near(negated, best_log_s, information_descent).log_s;
}

// The log of a trial's bound as a function of log s. To save time, the packets are thinned by
// systematic sampling that favours the large terms, and are reweighted to match.
class TrialBoundCurve {
 public:
  TrialBoundCurve(const OperatingPoint& point, const Trial& trial, Workers& workers)
      : saddlepoint_guess_(trial.zeta),
        workers_(workers),
        scorers_(point.trial_bound(), workers),
        bytes_(Scorer::bytes(point.bound)) {
    double position = 0.5;
    for (int packet = 0; packet < trial.size(); ++packet) {
      const double probability =
          std::min(1.0, least_keep_probability + keep_probability_per_mean_weight *
                                                     trial.weights[packet] * trial.size());
      position += probability;
      if (position < 1) continue;
      position -= 1;
      const int lane = length(log_weights_) % batch_size;
      if (lane == 0) batches_.emplace_back(point.link.blocks);
      copy_packet(trial, packet, batches_.back(), lane);
      log_weights_.push_back(trial.batches[packet / batch_size].log_weight[packet % batch_size] -
                             std::log(probability * trial.size()));
    }
  }

  double at(double log_s) {
    std::vector<double> sums(batches_.size(), -infinity);
    const auto score = [&](std::int64_t index, int worker) {
      const auto first = static_cast<int>(index * batch_size);
      const int count = std::min(batch_size, length(log_weights_) - first);
      const Scores scores = scorers_[worker].quick_scores(batches_[index], count, std::exp(log_s),
                                                          saddlepoint_guess_);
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
  double saddlepoint_guess_;
  Workers& workers_;
  PerWorker<Scorer> scorers_;
  std::size_t bytes_;

  std::vector<Batch<float>> batches_;
  std::vector<double> log_weights_;
};

}  // namespace

void SearchForS::restart() { start_from(first_s); }

void SearchForS::follow_snr(double change_db, double noise_ratio) {
  const double smallness = std::log(ordinary_s / s_) / std::log(ordinary_s / small_s);
  const double of_slips = from_db(-small_s_exponent * std::clamp(smallness, 0.0, 1.0) * change_db);
  const double factor =
      change_db > 0 ? std::min(of_slips, 1 / noise_ratio) : std::max(of_slips, 1 / noise_ratio);
  start_from(s_ * factor);
  too_large_ *= factor * std::exp(forgetting_per_db * std::abs(change_db));
}

double SearchForS::step(const OperatingPoint& point, const Trial& trial, Workers& workers,
                        double noise) {
  if (given_) return 0;
  TrialBoundCurve curve(point, trial, workers);
  const auto bound = [&](double log_s) { return curve.at(log_s); };
  const double start = std::log(s_);
  Minimum best = minimise_near(bound, start, bound_descent);
  if (best.flat || trial.rough.log_value - best.decrease > log_nearly_certain) {
    const double informative = most_informative_log_s(point, start, trial, workers);
    const double decrease = bound(start) - bound(informative);
    if (decrease > best.decrease + negligible_decrease) best = {informative, decrease, false};
  }
  if (const double highest = (start + std::log(too_large_)) / 2; best.log_s > highest)
    best = {highest, bound(start) - bound(highest), false};
  if (remembers_ && best.log_s < start && best.decrease - noise > settled_decrease) too_large_ = s_;
  s_ = std::exp(best.log_s);
  last_decrease_ = best.decrease - noise;
  return std::abs(best.log_s - start);
}

double SearchForS::decrease_in(const OperatingPoint& point, const Trial& trial,
                               Workers& workers) const {
  if (given_) return 0;
  TrialBoundCurve curve(point, trial, workers);
  const auto bound = [&](double log_s) { return curve.at(log_s); };
  return minimise_near(bound, std::log(s_), bound_descent).decrease;
}

bool SearchForS::jump(const OperatingPoint& point, const Trial& trial, Workers& workers) {
  if (given_) return false;
  TrialBoundCurve curve(point, trial, workers);
  const double lowest = lowest_log_s(point, trial);
  const double start = std::log(s_);
  double best = curve.at(start) - least_jump_decrease;
  int best_step = 0;
  for (int step = 1; start - step > lowest; ++step) {
    const double value = curve.at(start - step);
    if (value > best + most_jump_rise || value > log_certain) break;
    if (value < best) {
      best = value;
      best_step = step;
    }
  }
  if (best_step == 0) return false;
  if (remembers_) too_large_ = s_;
  s_ = std::exp(start - best_step);
  last_decrease_ = infinity;
  return true;
}

bool SearchForS::is_far(double move, bool quick) {
  return move > (quick ? far_move_when_quick : far_move);
}

bool SearchForS::settled() const { return last_decrease_ <= settled_decrease; }

}  // namespace syncbound::detail
