#include "sampling/measurement/measurement.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// There must be enough tasks to keep the threads busy, but few and short enough to limit memory.
constexpr double wanted_tasks = 256;
constexpr int most_replicates_per_task = 16;
constexpr int most_tasks_at_once = 2048;
// Indivisible replicates are long. In multiples of this count, two or four threads end together.
constexpr int indivisible_replicate_multiple = 4;

// An early prediction of the packets needed is noisy. So a stage multiplies the packets by a factor
// within these limits, and covers only a part of a large predicted shortfall.
constexpr double least_stage_growth = 1.08;
constexpr double most_divisible_growth = 8;
constexpr double most_indivisible_growth = 4;
constexpr double large_shortfall = 3;
constexpr double part_of_large_shortfall = 0.6;

// The packets that an indivisible replicate evaluates vary by chance. So a stage plans such
// replicates for only this part of the packets that are left.
constexpr double safe_part_of_limit = 0.5;

// A measurement gives up if it has used this part of the allowed packets, and predicts that it
// needs this many times the allowed packets.
constexpr double hopeless_after = 0.05;
constexpr double hopeless_shortfall = 50;

// The sampler adapts to the largest replicate if that replicate causes this part of the variance,
// and if the packets still to be drawn cost more than adapting does.
constexpr double outlier_variance_part = 0.3;
constexpr double packets_worth_adapting = 100'000;
constexpr int most_adaptations = 3;

// A measurement stops as a preliminary one only if it still needs more than the first multiple of
// its packets so far. To stop for its length alone, it must also need fewer than the second.
constexpr double least_preliminary_ratio = 2;
constexpr double most_preliminary_ratio = 40;
constexpr double long_measurement_packets = 100'000;
// A search can correct a distance from its target of this many times rtol by extrapolation.
constexpr double extrapolated_rtols = 4;

// Divides the stratum's next replicates into tasks, up to a total of `end` packets.
std::vector<Replicates> plan_tasks(const Stratum& stratum, const RunningSums& sums, double end,
                                   int replicates_per_task) {
  std::vector<Replicates> tasks;
  auto index = static_cast<std::int64_t>(sums.replicates());
  for (double planned = sums.packets(); planned < end && length(tasks) < most_tasks_at_once;) {
    Replicates& replicates = tasks.emplace_back();
    while (planned < end && length(replicates) < replicates_per_task) {
      const double size = stratum.replicate_size(index);
      const double packets = stratum.divisible ? std::min(size, end - planned) : size;
      replicates.push_back({index++, packets, packets});
      planned += packets;
    }
  }
  return tasks;
}

}  // namespace

Measurement::Measurement(const OperatingPoint& point, Source source, Goal goal,
                         const Random& random, Workers& workers)
    : source_(std::move(source)),
      goal_(std::move(goal)),
      random_(random.split(0)),
      workers_(&workers),
      refinement_(Refinement::plan(point, source_, goal_, random.split(1), workers)),
      sums_(source_.strata.size()) {
  if (!refinement_) return;
  full_scorers_.emplace(refinement_->bound(), workers);
  // The converse of a few bits can be a hundredth of its quick scores.
  if (source_.last_stratum_for && refinement_->mean_ratio() < 1)
    source_.strata.back() = source_.last_stratum_for(refinement_->mean_ratio());
}

bool Measurement::run(double pause_above_cost) {
  const std::string remedy =
      goal_.samples ? "raise samples, or leave it unset" : "raise max_samples";
  try {
    while (!has_ended()) {
      const double expected =
          goal_.samples ? infinity : std::max(packets_needed(), source_.least_packets);
      workers_->expect(static_cast<std::int64_t>(std::min(expected, packets_left())));
      if (evaluated() > 0) adapt_to_outlier();
      const std::vector<double> stage = plan_stage();
      for (int k = 0; k < length(sums_); ++k) extend(k, std::min(stage[k], packets_left()));
      diagnosis_ = diagnose(source_, sums_, goal_, remedy);
      if (!has_ended() && !goal_.samples && remaining_cost() > pause_above_cost) return false;
    }
  } catch (const OutOfTime&) {
    diagnosis_ = diagnose(source_, sums_, goal_, "raise time_limit");
  }
  return true;
}

// ---- When to stop ----

double Measurement::evaluated() const {
  double total = 0;
  for (const RunningSums& sums : sums_) total += sums.evaluated();
  return total;
}

double Measurement::packets_left() const {
  return static_cast<double>(goal_.allowed()) - evaluated();
}

double Measurement::packets_needed() const {
  double total = 0;
  for (int k = 0; k < length(diagnosis_.shortfalls); ++k)
    total += std::max(diagnosis_.shortfalls[k] - 1, 0.0) * sums_[k].evaluated();
  return total;
}

bool Measurement::is_preliminary() const {
  if (!goal_.search_target || !diagnosis_.has_enough_failures) return false;
  const double target = *goal_.search_target;
  const double reach = std::exp(extrapolated_rtols * goal_.rtol);
  const Interval& interval = diagnosis_.estimate.interval;
  const bool off_target = interval.high * reach < target || interval.low > target * reach;
  const double ratio = packets_needed() / evaluated();
  // A source that can be retuned has a costly first stage, and has its own way to start again.
  const bool is_long = !source_.retune && packets_needed() > long_measurement_packets &&
                       ratio < most_preliminary_ratio;
  return ratio > least_preliminary_ratio && (off_target || is_long);
}

bool Measurement::has_ended() const {
  if (packets_left() <= 0) return true;
  if (goal_.samples || evaluated() == 0) return false;
  const auto allowed = static_cast<double>(goal_.allowed());
  const bool hopeless =
      packets_needed() > hopeless_shortfall * allowed && evaluated() >= hopeless_after * allowed;
  const bool underflows = source_.log_scale <= log_scale(log_underflow);
  return diagnosis_.estimate.converged || hopeless || is_preliminary() || underflows;
}

// ---- Planning a stage ----

void Measurement::adapt_to_outlier() {
  RunningSums& sums = sums_.front();
  const bool worthwhile = source_.learn_from && adaptations_ < most_adaptations && !goal_.samples &&
                          packets_needed() > std::max(packets_worth_adapting, evaluated());
  const double largest_variance = square(sums.largest_total() / sums.packets());
  just_adapted_ = worthwhile && sums.mean() > 0 &&
                  largest_variance > outlier_variance_part * square(sums.error());
  if (!just_adapted_) return;
  ++adaptations_;
  source_.learn_from(sums.largest_replicate());
  sums.forget_largest();
}

// Returns the packets that the next stage adds to each stratum.
std::vector<double> Measurement::plan_stage() const {
  if (goal_.samples && length(sums_) == 1) return {packets_left()};
  const bool is_first_stage = diagnosis_.shortfalls.empty();
  std::vector<double> stage;
  for (int k = 0; k < length(sums_); ++k) {
    const Stratum& stratum = source_.strata[k];
    const double wanted = is_first_stage ? 0 : (growth_of(k) - 1) * sums_[k].packets();
    const int multiple = stratum.divisible ? 1 : indivisible_replicate_multiple;
    // In the first stage, a divisible stratum must also leave packets for the other strata.
    const bool unlimited = stratum.divisible && (length(sums_) == 1 || !is_first_stage);
    const double most = unlimited ? infinity : safe_part_of_limit * packets_left();
    double packets = 0;
    for (auto index = static_cast<std::int64_t>(sums_[k].replicates());
         packets < wanted || index < stratum.least_replicates || index % multiple != 0; ++index) {
      if (packets + stratum.replicate_size(index) > most) break;
      packets += stratum.replicate_size(index);
    }
    stage.push_back(packets);
  }
  // If no further indivisible replicate fits, the first stratum takes the packets that are left.
  if (std::all_of(stage.begin(), stage.end(), [](double packets) { return packets == 0; }))
    stage.front() = packets_left();
  return stage;
}

// Returns the factor by which the next stage should multiply a stratum's packets.
double Measurement::growth_of(int stratum) const {
  const double most =
      source_.strata[stratum].divisible ? most_divisible_growth : most_indivisible_growth;
  if (goal_.samples) return most;
  const std::vector<double>& shortfalls = diagnosis_.shortfalls;
  // Once the sampler has adapted to an outlier, no more are expected. The outlier then only has to
  // be diluted, which takes fewer packets than the variance predicts.
  double shortfall = just_adapted_ ? std::sqrt(shortfalls[stratum]) : shortfalls[stratum];
  if (shortfall > large_shortfall) shortfall *= part_of_large_shortfall;
  const auto neediest = std::max_element(shortfalls.begin(), shortfalls.end()) - shortfalls.begin();
  return std::clamp(shortfall, stratum == neediest ? least_stage_growth : 1, most);
}

// ---- Drawing ----

void Measurement::extend(int stratum, double packets) {
  const Stratum& supply = source_.strata[stratum];
  const RunningSums& sums = sums_[stratum];
  const double end = sums.packets() + packets;
  const double even_share =
      supply.divisible ? packets / supply.replicate_size(0) / wanted_tasks : 1;
  const int replicates_per_task =
      std::max(supply.replicates_per_call,
               static_cast<int>(std::min<double>(even_share, most_replicates_per_task)));
  while (sums.packets() < end)
    draw_tasks(stratum, plan_tasks(supply, sums, end, replicates_per_task));
}

// The sums are added in task order, so the thread count changes no bit. At the time limit, only the
// tasks before the first unfinished one count: the later tasks that did finish are the quick ones,
// and would bias the sample.
void Measurement::draw_tasks(int stratum, std::vector<Replicates> tasks) {
  std::vector<char> finished(tasks.size());
  const auto add_finished = [&] {
    for (int task = 0; task < length(tasks) && finished[task] != 0; ++task) {
      for (const ReplicateSums& replicate : tasks[task]) sums_[stratum].add(replicate);
    }
  };
  const Tally tally_batch = [&](const WeightedBatch& batch, const Scores& scores, int lanes,
                                int worker, ReplicateSums& replicate) {
    tally(batch, scores, lanes, worker, stratum, replicate);
  };
  try {
    source_.strata[stratum].draw(tasks, tally_batch,
                                 [&](std::int64_t task) { finished[task] = 1; });
  } catch (const OutOfTime&) {
    add_finished();
    throw;
  }
  add_finished();
}

void Measurement::tally(const WeightedBatch& batch, const Scores& scores, int lanes, int worker,
                        int stratum, ReplicateSums& replicate) {
  const Lanes<bool> unusual =
      source_.typical_failures ? source_.typical_failures->outside(batch.batch) : Lanes<bool>{};
  Random random = random_.split(stratum).split(replicate.index).split(replicate.batches++);
  for (int lane = 0; lane < lanes; ++lane) {
    const double log_weight = batch.log_weight[lane] - source_.log_scale;
    const double quick = capped_term(log_weight + scores.log_error[lane]);
    const double term = refinement_ ? refinement_->term((*full_scorers_)[worker], batch.batch, lane,
                                                        scores, source_.s, log_weight, random)
                                    : quick;
    replicate.total += term;
    replicate.slipped += scores.slipped[lane] ? term : 0;
    replicate.missed += scores.missed[lane] ? term : 0;
    replicate.quick += quick;
    replicate.unusual += unusual[lane] ? quick : 0;
  }
}

}  // namespace syncbound::detail
