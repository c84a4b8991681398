#include "sampling/measurement/measurement.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// Enough tasks to keep the threads busy, yet few and short enough to bound the memory.
constexpr double wanted_tasks = 256;
constexpr int most_units_a_task = 16;
constexpr int tasks_at_once = 2048;
constexpr int whole_units_at_once = 4;  // so that two or four threads end together

// An early guess at the packets needed is noisy, so their count is raised in stages: within these
// factors, and short of a guess that is far off.
constexpr double least_growth = 1.08;
constexpr double most_growth_a_stage = 8;
constexpr double most_growth_of_runs = 4;
constexpr double far_shortfall = 3;
constexpr double part_of_far_shortfall = 0.6;

// A measurement gives up once it has had this part of its packets and needs this many times all.
constexpr double hopeless_after = 0.05;
constexpr double hopeless_shortfall = 50;

// The source learns from the largest term if that makes this part of the variance, and leaves more
// packets to draw than learning costs.
constexpr double surprising_part = 0.3;
constexpr double packets_worth_a_lesson = 100'000;
constexpr int most_lessons = 3;

// Scouting ends while the packets still needed are between these multiples of those so far. A
// search can bridge a miss of a few times rtol along its slope.
constexpr double least_ahead = 2;
constexpr double most_ahead = 40;
constexpr double long_measurement = 100'000;  // packets
constexpr double bridged_rtols = 4;

// Whole units evaluate more or fewer packets by chance, so they get only this part of a limit.
constexpr double safe_part = 0.5;

}  // namespace

Measurement::Measurement(const OperatingPoint& point, Source source, Goal goal,
                         const Random& random, Workers& workers)
    : source_(std::move(source)),
      goal_(std::move(goal)),
      random_(random.split(0)),
      workers_(&workers),
      refinement_(Refinement::plan(point, source_, goal_, random.split(1), workers)),
      sums_(source_.strata.size()) {
  if (refinement_) full_scorers_.emplace(refinement_->bound(), workers);
}

void Measurement::tally(const WeightedBatch& batch, const Scores& scores, int lanes, int worker,
                        int stratum, UnitSums& unit) {
  const Lanes<bool> unusual = source_.usual ? source_.usual->outside(batch.batch) : Lanes<bool>{};
  Random symbols = random_.split(stratum).split(unit.index).split(unit.batches++);
  for (int lane = 0; lane < lanes; ++lane) {
    const double log_weight = batch.log_weight[lane] - source_.log_scale;
    const double quick = capped_term(log_weight + scores.log_error[lane]);
    const double term = refinement_ ? refinement_->term((*full_scorers_)[worker], batch.batch, lane,
                                                        scores, source_.s, log_weight, symbols)
                                    : quick;
    unit.total += term;
    unit.slipped += scores.slipped[lane] ? term : 0;
    unit.missed += scores.missed[lane] ? term : 0;
    unit.quick += quick;
    unit.unusual += unusual[lane] ? quick : 0;
  }
}

// At the time limit, only the tasks before the first unfinished one count. The quick ones among the
// rest would not be a fair sample.
void Measurement::extend(int stratum, double packets) {
  const Stratum& from = source_.strata[stratum];
  RunningSums& sums = sums_[stratum];
  const double end = sums.packets() + packets;
  const double a_task = from.divisible ? packets / from.replicate_size(0) / wanted_tasks : 1;
  const int units_a_task =
      std::max(from.together, static_cast<int>(std::min<double>(a_task, most_units_a_task)));
  while (sums.packets() < end) {
    std::vector<Replicates> tasks;
    auto index = static_cast<std::int64_t>(sums.units());
    for (double planned = sums.packets(); planned < end && length(tasks) < tasks_at_once;) {
      Replicates& units = tasks.emplace_back();
      while (planned < end && length(units) < units_a_task) {
        const double size = from.replicate_size(index);
        const double taken = from.divisible ? std::min(size, end - planned) : size;
        units.push_back({index++, taken, taken});
        planned += taken;
      }
    }
    std::vector<char> finished(tasks.size());
    const auto add_finished = [&] {
      for (int task = 0; task < length(tasks) && finished[task] != 0; ++task) {
        for (const UnitSums& unit : tasks[task]) sums.add(unit);
      }
    };
    try {
      from.draw(
          tasks,
          [&](const WeightedBatch& batch, const Scores& scores, int lanes, int worker,
              UnitSums& unit) { tally(batch, scores, lanes, worker, stratum, unit); },
          [&](std::int64_t task) { finished[task] = 1; });
    } catch (const OutOfTime&) {
      add_finished();
      throw;
    }
    add_finished();
  }
}

double Measurement::evaluated() const {
  double total = 0;
  for (const RunningSums& sums : sums_) total += sums.evaluated();
  return total;
}

double Measurement::packets_needed() const {
  double total = 0;
  for (int k = 0; k < length(diagnosis_.shortfalls); ++k)
    total += std::max(diagnosis_.shortfalls[k] - 1, 0.0) * sums_[k].evaluated();
  return total;
}

bool Measurement::has_scouted() const {
  if (!goal_.scouts_for || !diagnosis_.telling) return false;
  const double ahead = packets_needed() / evaluated();
  const double reach = std::exp(bridged_rtols * goal_.rtol);
  const Interval& interval = diagnosis_.estimate.interval;
  const bool off_the_mark =
      interval.high * reach < *goal_.scouts_for || interval.low > *goal_.scouts_for * reach;
  const bool is_long = packets_needed() > long_measurement && ahead < most_ahead;
  return ahead > least_ahead && (off_the_mark || is_long);
}

bool Measurement::has_ended() const {
  const auto most = static_cast<double>(goal_.allowed());
  if (evaluated() >= most) return true;
  if (goal_.samples || evaluated() == 0) return false;
  const bool hopeless =
      packets_needed() > hopeless_shortfall * most && evaluated() >= hopeless_after * most;
  return diagnosis_.estimate.converged || hopeless || has_scouted() ||
         source_.log_scale <= log_scale(log_underflow);
}

// The packets to add to each stratum.
std::vector<double> Measurement::next_stage() const {
  const auto& shortfalls = diagnosis_.shortfalls;
  const auto neediest = std::max_element(shortfalls.begin(), shortfalls.end()) - shortfalls.begin();
  const double left = static_cast<double>(goal_.allowed()) - evaluated();
  if (goal_.samples && length(sums_) == 1) return {left};
  std::vector<double> stage;
  for (int k = 0; k < length(sums_); ++k) {
    const Stratum& stratum = source_.strata[k];
    double growth = 1;
    if (!shortfalls.empty()) {
      // A large term that the source has learned from need only be diluted.
      double shortfall = just_learned_ ? std::sqrt(shortfalls[k]) : shortfalls[k];
      if (shortfall > far_shortfall) shortfall *= part_of_far_shortfall;
      growth = std::clamp(goal_.samples ? infinity : shortfall, k == neediest ? least_growth : 1,
                          stratum.divisible ? most_growth_a_stage : most_growth_of_runs);
    }
    const double wanted = (growth - 1) * sums_[k].packets();
    const int step = stratum.divisible ? 1 : whole_units_at_once;
    const double most = stratum.divisible && (length(sums_) == 1 || !shortfalls.empty())
                            ? infinity
                            : safe_part * left;
    double packets = 0;
    for (auto index = static_cast<std::int64_t>(sums_[k].units());
         (packets < wanted || index < stratum.least_replicates || index % step != 0) &&
         packets + stratum.replicate_size(index) <= most;
         ++index)
      packets += stratum.replicate_size(index);
    stage.push_back(packets);
  }
  // With no more whole units to be had, the first stratum takes what is left.
  if (std::all_of(stage.begin(), stage.end(), [](double packets) { return packets == 0; }))
    stage.front() = left;
  return stage;
}

void Measurement::learn_if_surprised() {
  const RunningSums& sums = sums_.front();
  just_learned_ =
      source_.learn_from && lessons_ < most_lessons && !goal_.samples &&
      packets_needed() > std::max(packets_worth_a_lesson, evaluated()) && sums.mean() > 0 &&
      square(sums.largest_term() / sums.packets()) > surprising_part * square(sums.error());
  if (!just_learned_) return;
  ++lessons_;
  source_.learn_from(sums.largest_unit());
  sums_.front().forget_largest();
}

bool Measurement::run(double patience) {
  const std::string remedy =
      goal_.samples ? "raise samples, or leave it unset" : "raise max_samples";
  try {
    while (!has_ended()) {
      const double left = static_cast<double>(goal_.allowed()) - evaluated();
      workers_->expect(static_cast<std::int64_t>(
          goal_.samples ? left
                        : std::min(std::max(packets_needed(), source_.least_packets), left)));
      if (evaluated() > 0) learn_if_surprised();
      const std::vector<double> stage = next_stage();
      for (int k = 0; k < length(sums_); ++k)
        extend(k, std::min(stage[k], static_cast<double>(goal_.allowed()) - evaluated()));
      diagnosis_ = judge(source_, sums_, goal_, remedy);
      if (!has_ended() && !goal_.samples && cost_of_rest() > patience) return false;
    }
  } catch (const OutOfTime&) {
    diagnosis_ = judge(source_, sums_, goal_, "raise time_limit");
  }
  return true;
}

}  // namespace syncbound::detail
