#include "sampling/general/general_sampler.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// A draw carries at most this many times the value. A trial's draws then show any failures that
// they cover, and particles are left with the rarer ones.
constexpr double cap_over_value = 250;

// Under these parts of the value, a planning run stops, and a trial's run goes on only by chance.
// A measurement's floor is this many times its rtol.
constexpr double planning_floor = 0.02;
constexpr double trial_floor = 0.05;
constexpr double floor_over_rtol = 2;

// The smallest run. A larger one has longer chains and more of them, in turn.
constexpr Effort least_effort = {16, 16};
constexpr int fewest_chains = 4;
constexpr int packets_a_chain = 5;  // in memory: its state, a proposal, a survivor and two results
constexpr std::size_t run_bytes = std::size_t{160} << 20;

// A measurement's runs grow. Large ones are the more efficient, and the less skewed; small ones
// give an error bar soon. It starts with two sizes, and then doubles them after this many runs.
constexpr int least_runs = 16;
constexpr int runs_a_size = 24;
constexpr int most_run_doublings = 6;
constexpr double draws_a_run = 2.5;        // in the count that an error bar needs
constexpr int fewest_affordable_runs = 8;  // With fewer packets allowed, draws take them all.
constexpr int planning_runs = 2;
constexpr int largest_trial_run = 32;  // times the smallest
constexpr double chains_optimism = 2;  // Chains that share ancestors understate a run's variance.

// A trial's draws. Their blocks are limited for the sake of memory.
constexpr int most_draws = 2048;
constexpr int fewest_draws = 256;
constexpr int blocks_of_draws = 1 << 18;

// The fades are fitted until this many draws count, and the largest terms are clipped for it.
constexpr double fitted_size = 40;
constexpr int most_fits = 4;
constexpr int clipped_in_fit = 12;
constexpr double least_fit_weight = 1e-4;
constexpr double unsure_a_db = 0.1;        // Fades are sought anew after a change of the SNR,
constexpr double unsure_a_nat = 1;         // of the payload's log,
constexpr double unsure_after_move = 0.3;  // or of s.

constexpr int most_trials = 16;
constexpr double wanted_error = 0.2;    // of a trial's value, unless it is a quick one
constexpr int moves_on_small_runs = 2;  // of s, after which its trials grow

// Before a long measurement, s moves on trials of this part of its packets.
constexpr double polishing_share = 0.05;
constexpr int polishing_runs = 8;
constexpr int most_polishings = 3;

Effort effort_of(const PacketShape& shape, int run_size) {
  Effort effort = {least_effort.chains, least_effort.moves};
  effort.chains = std::max(effort.chains, std::min(shape.packets_per_call, 2 * effort.chains));
  const auto fitting = static_cast<int>(run_bytes / (packets_a_chain * shape.bytes + 1));
  effort.chains = std::clamp(fitting, fewest_chains, effort.chains);
  for (int size = 1, turn = 0; size < run_size; size *= 2, ++turn)
    (turn % 2 == 1 && 2 * effort.chains <= fitting ? effort.chains : effort.moves) *= 2;
  return effort;
}

int size_of_run(std::int64_t index) {
  if (index < least_runs) return index < least_runs / 2 ? 1 : 2;
  return 1 << std::min<std::int64_t>(2 + (index - least_runs) / runs_a_size, most_run_doublings);
}

// A run's batches, weighted so that their terms add up to its value times exp(log_factor).
template <class Use>
void weigh_particles(const ParticleRun& run, const std::vector<Simulator::Decoded>& decoded,
                     double log_factor, Use use) {
  const int count = length(run.packets);
  for (int first = 0; first < count; first += batch_size) {
    const Simulator::Decoded& one = decoded[first / batch_size];
    WeightedBatch weighted = {one.batch};
    weighted.log_weight.fill(log_impossible);
    const int lanes = std::min(batch_size, count - first);
    for (int lane = 0; lane < lanes; ++lane) {
      weighted.log_weight[lane] = static_cast<float>(log_factor + run.log_excess - std::log(count) -
                                                     one.scores.log_error[lane]);
    }
    use(weighted, one.scores, lanes);
  }
}

// The value and the error of a trial, whose draws and runs are independent parts.
void add_up(GeneralTrial& trial) {
  const double largest = *std::max_element(trial.log_terms.begin(), trial.log_terms.end());
  const auto sums = [&](int first, int end) {
    std::pair<double, double> result;
    for (int k = first; k < end; ++k) {
      const double term = std::exp(trial.log_terms[k] - largest);
      result = {result.first + term, result.second + square(term)};
    }
    return result;
  };
  const auto [covered, covered_squares] = sums(0, trial.draws);
  const double covered_variance = std::max(covered_squares - square(covered) / trial.draws, 0.0);
  double excess = 0;
  double squares = 0;
  double told = 0;
  double evaluated = 0;
  for (const GeneralTrial::Run& run : trial.runs) {
    const double value = sums(run.first, run.end).first;
    excess += value;
    squares += square(value);
    told += chains_optimism * run.variance / square(length(trial.runs));
    evaluated += run.evaluated;
  }
  const double excess_variance =
      trial.runs.empty()
          ? 0
          : std::max(squares - square(excess) / length(trial.runs), told * square(excess));
  const double total = covered + excess;
  const double error = std::sqrt(covered_variance + excess_variance) / total;
  trial.rough.error = error;
  trial.rough.effective_size = trial.size() / (1 + trial.size() * square(error));
  trial.work = square(
      (std::sqrt(covered_variance * trial.draws) + std::sqrt(excess_variance * evaluated)) / total);
}

}  // namespace

GeneralSampler::GeneralSampler(OperatingPoint point, std::optional<double> s, Random random,
                               Workers& workers)
    : RareEventSampler(s, random, workers),
      point_(std::move(point)),
      simulators_(std::make_shared<Simulators>(point_, workers)),
      fades_(std::make_shared<FadeMixture>(simulators_->shape.fading)) {}

bool GeneralSampler::fits(const OperatingPoint& point) {
  return PacketShape(point).bytes * packets_a_chain * fewest_chains <= run_bytes;
}

double GeneralSampler::cap() { return cap_over_value; }

// The packets that it could evaluate at most.
int GeneralSampler::smallest_run() const {
  const Effort least = effort_of(simulators_->shape, 1);
  return 2 * least.chains * (least.moves + 1) * length(schedule_);
}

double GeneralSampler::packets_for(double rtol) const {
  return 1.0 * least_runs * smallest_run() + work_ / square(rtol);
}

void GeneralSampler::move_to(double snr_db) {
  const double change = snr_db - std::exchange(point_.snr_db, snr_db);
  if (change == 0) return;
  s_.follow_snr(change);
  unsure_ = std::min(unsure_ + unsure_a_db * std::abs(change), 1.0);
  simulators_ = std::make_shared<Simulators>(point_, *workers_);
}

void GeneralSampler::set_bits(int bits) {
  const double change = std::log(static_cast<double>(bits) / point_.link.bits);
  point_.set_bits(bits);
  unsure_ = std::min(unsure_ + unsure_a_nat * std::abs(change), 1.0);
  simulators_ = std::make_shared<Simulators>(point_, *workers_);
}

int GeneralSampler::trial_draws() const {
  return std::clamp(blocks_of_draws / point_.link.blocks, fewest_draws, most_draws);
}

Split GeneralSampler::split() const { return {fades_, s_.s(), log_value_ + std::log(cap())}; }

GeneralTrial GeneralSampler::next_trial(const TrialPlan& plan, const Random& random) {
  const PacketShape& shape = simulators_->shape;
  const Split parts = plan.runs > 0 ? split() : Split{fades_, s_.s(), infinity};
  const Effort effort = effort_of(shape, plan.run_size);
  const int runs = parts.has_excess() ? plan.runs : 0;
  const int a_run = static_cast<int>(divide_up(effort.results(), batch_size)) * batch_size;
  const int a_task = std::min(shape.packets_per_call, fewest_draws);
  const int tasks = static_cast<int>(divide_up(plan.draws, a_task));

  GeneralTrial trial(tasks * a_task + runs * a_run);
  trial.draws = tasks * a_task;
  trial.runs.resize(runs);
  trial.powers.resize(trial.draws);
  std::vector<Schedule> schedules(runs);
  const auto draw = [&](int task, Simulator& simulator) {
    const SimulatedDraws draws(shape, *fades_, random.split(0).split(task), a_task);
    const auto& decoded = simulator.run(draws.packets, parts.s);
    for (int k = 0; k < a_task; ++k) {
      trial.powers[task * a_task + k] = fades_->powers(draws.packets[k]);
      if (k % batch_size != 0) continue;
      WeightedBatch weighted = draws.covered(parts, decoded[k / batch_size], k);
      for (float& log_weight : weighted.log_weight)
        log_weight += static_cast<float>(std::log(1.0 * trial.size() / trial.draws));
      trial.set((task * a_task + k) / batch_size, weighted, decoded[k / batch_size].scores);
    }
  };
  const auto run = [&](int index, Simulator& simulator) {
    const double log_floor =
        std::max(log_value_, log_floor_) + std::log(plan.plans ? planning_floor : trial_floor);
    const ParticleTask task = {simulator, shape, parts, effort, log_floor};
    const Random stream = random.split(1).split(index);
    const ParticleRun found = plan.plans ? plan_schedule(task, stream, schedules[index])
                                         : run_particles(task, schedule_, stream);
    const int first = trial.draws + index * a_run;
    trial.runs[index] = {first, first + a_run, found.variance,
                         static_cast<double>(found.evaluated)};
    int batch = first / batch_size;
    weigh_particles(found, simulator.run(found.packets, parts.s),
                    std::log(1.0 * trial.size() / runs),
                    [&](const WeightedBatch& weighted, const Scores& scores, int /*lanes*/) {
                      trial.set(batch++, weighted, scores);
                    });
  };
  simulators_->run(runs + tasks, std::max(a_task, runs > 0 ? packets_a_chain * effort.chains : 0),
                   [&](std::int64_t task, Simulator& simulator, int /*worker*/) {
                     const auto index = static_cast<int>(task);
                     index < runs ? run(index, simulator) : draw(index - runs, simulator);
                   });
  // A run that ended early leaves its places empty. Any packet will do for a weight of 0.
  for (WeightedBatch& weighted : trial.batches) {
    if (weighted.batch.blocks() > 0) continue;
    weighted.batch = trial.batches.front().batch;
    weighted.log_weight.fill(log_impossible);
  }
  if (plan.plans) {
    // The longest has come furthest, or found the way steepest.
    const auto shorter = [](const Schedule& a, const Schedule& b) { return a.size() < b.size(); };
    schedule_ =
        runs > 0 ? *std::max_element(schedules.begin(), schedules.end(), shorter) : Schedule();
  }
  trial.summarise(1);
  add_up(trial);
  evaluated_ += trial.draws;
  for (const GeneralTrial::Run& one : trial.runs) evaluated_ += one.evaluated;
  if (plan.runs > 0) work_ = trial.work;
  return trial;
}

void GeneralSampler::learn_fades(const GeneralTrial& trial) {
  const std::vector<double> all = clipped_weights(
      {trial.log_terms.begin(), trial.log_terms.begin() + trial.draws}, clipped_in_fit);
  std::vector<std::vector<double>> powers;
  std::vector<double> weights;
  for (int k = 0; k < trial.draws; ++k) {
    if (all[k] < least_fit_weight) continue;
    powers.push_back(trial.powers[k]);
    weights.push_back(all[k]);
  }
  fades_->fit(powers, weights);
}

double GeneralSampler::fit_fades(int most, double rarest) {
  fades_->widen(std::exchange(unsure_, 0), rarest);
  for (int fit = 1;; ++fit) {
    const GeneralTrial trial = next_trial({trial_draws() / 4, 0}, next_stream());
    learn_fades(trial);
    if (fit == most || trial.rough.effective_size >= fitted_size ||
        simulators_->shape.fading.blocks == 0)
      return trial.rough.log_value;
  }
}

GeneralTrial GeneralSampler::first_look(double log_value) {
  fit_fades(most_fits / 2, -log_value);
  log_value_ = log_value;
  return next_trial({trial_draws() / 2, planning_runs, 1, true}, next_stream());
}

GeneralTrial GeneralSampler::further_look(int stage) {
  const int runs = planning_runs << std::min(stage - 1, 2);
  return next_trial({trial_draws() / 2, runs, run_size_at(stage)}, next_stream());
}

RoughEstimate GeneralSampler::tune(const TuningOptions& tuning_options) {
  log_floor_ = std::max(tuning_options.log_enough, log_underflow);
  log_value_ = fit_fades(most_fits);
  int size = tuning_options.quick ? 1 : polished_run_size_;
  for (int count = 1, moves = 0;; ++count) {
    const GeneralTrial trial =
        next_trial({trial_draws(), planning_runs, size, true}, next_stream());
    const RoughEstimate rough = trial.rough;
    log_value_ = rough.log_value;
    tried_ = true;
    tuned_run_size_ = size;
    if (count == most_trials || rough.log_value < log_floor_ || workers_->late()) return rough;
    const bool largest = size == largest_trial_run;
    const double move = s_.step(point_, trial, *workers_, largest ? rough.error : 0);
    const bool sure =
        tuning_options.quick || ((rough.error <= wanted_error || largest) && s_.settled());
    if (SearchForS::is_far(move, tuning_options.quick) ||
        (sure && s_.jump(point_, trial, *workers_))) {
      unsure_ = unsure_after_move;
      fit_fades(1, -log_value_);
      if (++moves > moves_on_small_runs) size = std::min(2 * size, largest_trial_run);
    } else if (sure) {
      return rough;
    } else {
      learn_fades(trial);
      size = std::min(4 * size, largest_trial_run);
    }
  }
}

Probe GeneralSampler::probe(int key) {
  const double before = evaluated_;
  const TrialPlan plan = {trial_draws(), planning_runs, tuned_run_size_, schedule_.empty()};
  const RoughEstimate rough = next_trial(plan, same_stream(key)).rough;
  return {rough, evaluated_ - before};
}

// A run's unit counts for as many packets as it could evaluate at most.
Stratum GeneralSampler::stratum_of_runs(double rtol) {
  const int smallest = smallest_run();
  const double floor = floor_over_rtol * std::min(rtol, trial_floor);
  const auto draw = [this, floor, parts = split(), random = next_stream()](
                        std::vector<Replicates>& tasks, const Tally& tally, const auto& done) {
    const PacketShape& shape = simulators_->shape;
    const auto task = [&](std::int64_t index, Simulator& simulator, int worker) {
      for (UnitSums& unit : tasks[index]) {
        const Effort effort = effort_of(shape, size_of_run(unit.index));
        const ParticleRun run =
            run_particles({simulator, shape, parts, effort, log_value_ + std::log(floor)},
                          schedule_, random.split(unit.index));
        unit.evaluated = static_cast<double>(run.evaluated);
        weigh_particles(run, simulator.run(run.packets, parts.s), std::log(unit.packets),
                        [&](const WeightedBatch& weighted, const Scores& scores, int lanes) {
                          tally(weighted, scores, lanes, worker, unit);
                        });
      }
      done(index);
    };
    const int most_chains = effort_of(shape, 1 << most_run_doublings).chains;
    simulators_->run(length(tasks), packets_a_chain * most_chains, task);
  };
  const auto size = [smallest](std::int64_t index) { return smallest * size_of_run(index); };
  return {draw, size, least_runs, 1, false, floor, draws_a_run};
}

// Tuning leaves s where the bound may be a tenth too high, which a long measurement would show.
void GeneralSampler::polish_s(double packets) {
  if (s_.given() || schedule_.empty()) return;
  const double a_trial = polishing_share * packets / (polishing_runs * smallest_run());
  int size = 1;
  while (2 * size <= std::min<double>(a_trial, largest_trial_run)) size *= 2;
  if (size * polishing_runs <= tuned_run_size_ * planning_runs || a_trial < 1) return;
  polished_run_size_ = std::min(size * polishing_runs / planning_runs, largest_trial_run);
  for (int count = 0; count < most_polishings && (count == 0 || !s_.settled()); ++count) {
    const GeneralTrial trial =
        next_trial({trial_draws(), polishing_runs, size, true}, next_stream());
    log_value_ = trial.rough.log_value;
    s_.step(point_, trial, *workers_, trial.rough.error);
  }
}

Source GeneralSampler::source(const Goal& goal) {
  if (!workers_->late() && !goal.samples)
    polish_s(std::min(packets_for(goal.rtol), static_cast<double>(goal.max_samples)));
  log_value_ = log_scale(log_value_);
  if (split().has_excess() && schedule_.empty())
    next_trial({fewest_draws, planning_runs, 1, true}, next_stream());
  const auto trial = [this](int /*packets*/, const Random& random) -> Trial {
    return next_trial({trial_draws() / 2, planning_runs}, random);
  };
  Source source = {Sampler::general, s_.s(), log_value_, simulators_->shape.cost, 0, {}, trial};
  Split parts = split();
  const Stratum runs = stratum_of_runs(goal.rtol);
  if (parts.has_excess() &&
      goal.allowed() < std::int64_t{fewest_affordable_runs} * runs.replicate_size(0)) {
    parts.log_cap = infinity;
    source.plain_share = fades_->plain_share();
  }
  source.strata.push_back(stratum_of_draws(simulators_, parts, next_stream()));
  if (parts.has_excess()) source.strata.push_back(runs);
  for (const Stratum& stratum : source.strata)
    source.least_packets +=
        static_cast<double>(stratum.least_replicates * stratum.replicate_size(0));
  return source;
}

}  // namespace syncbound::detail
