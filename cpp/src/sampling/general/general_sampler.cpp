#include "sampling/general/general_sampler.hpp"

#include <algorithm>

#include "sampling/general/excess_runs.hpp"
#include "sampling/general/simulated_draws.hpp"

namespace syncbound::detail {
namespace {

// The draws of a trial run. To limit memory, a large packet gets fewer.
constexpr int most_trial_draws = 2048;
constexpr int fewest_trial_draws = 256;
constexpr std::size_t most_trial_bytes = 1 << 26;

// The SMC runs of a trial, and their largest size.
constexpr int trial_runs = 2;
constexpr int largest_trial_run = 32;
constexpr int largest_learning_run = 8;  // Where the mixture learns, its draws help to locate s.

// The surveys double their runs up to this stage, and double the runs' size after it.
constexpr int last_stage_of_more_runs = 3;

// An SMC run's mass is negligible below these parts of the value: in a run that plans a schedule,
// in any other trial run, and, as a multiple of rtol, in a measurement.
constexpr double negligible_in_planning = 0.02;
constexpr double negligible_in_trial = 0.05;
constexpr double negligible_per_rtol = 2;

// If a measurement may not evaluate this many of the smallest SMC runs, it uses only draws.
constexpr int fewest_affordable_runs = 8;

// The fading proposal is refitted until a trial has this effective sample size. Each fit clips the
// largest terms, and skips the draws of negligible weight.
constexpr double fitted_effective_size = 40;
constexpr int most_fade_fits = 4;
constexpr int clipped_in_fade_fit = 12;
constexpr double least_fit_weight = 1e-4;

// After a change, a share of the draws tries fades of every depth again. These are the shares per
// dB of SNR, per nat of the log of the payload, and after a long move of s.
constexpr double exploration_per_db = 0.1;
constexpr double exploration_per_nat = 1;
constexpr double exploration_after_s_moved = 0.3;

// The mixture learns from a trial that predicts more work than this, which fades alone never need.
// It then learns from up to this many trials of its own draws, until they predict little work.
constexpr double work_worth_learning = 40;
constexpr int most_learning_rounds = 4;
constexpr double learnt_work = 8;
constexpr int lessons_on_small_runs = 2;  // After this many, the SMC runs grow.
constexpr double learning_share = 0.2;    // of a measurement's predicted packets
// An SMC run's final packet counts this much for each share of the value, up to the second number.
constexpr double particle_counts_per_share = 60;
constexpr double most_particle_count = 0.3;
// After a change, the counts of the remembered failures fall by this many nats per unit of
// exploration.
constexpr double forgetting_per_exploration = 6;
// A smaller share of the value hardly changes the slope of the error curve.
constexpr double ignored_excess_share = 0.15;
// Tuning relies on the last SMC runs for that share, within this distance of their operating point.
constexpr double reach_of_runs = 1.2 * exploration_per_db;

constexpr int most_tuning_trials = 16;
constexpr double wanted_trial_error = 0.2;  // Quick tuning accepts any error.
constexpr int moves_on_small_runs = 2;      // After this many moves of s, the SMC runs grow.

// Before a long measurement, s is refined on trials that have this share of its packets.
constexpr double refining_share = 0.05;
constexpr int refining_runs = 8;
constexpr int most_refining_trials = 3;

// A draw counts in proportion to its term, up to that of the draws which are clipped. The final
// packets of an SMC run are far from independent, and count as much as the run's share deserves.
std::vector<CountedFailure> failures_of(const GeneralTrial& trial) {
  const std::vector<double> weights = clipped_weights(
      {trial.log_terms.begin(), trial.log_terms.begin() + trial.draws}, clipped_in_fade_fit);
  const double largest = *std::max_element(weights.begin(), weights.end());
  std::vector<CountedFailure> failures;
  for (int k = 0; k < trial.size(); ++k) {
    if (trial.log_terms[k] <= log_impossible) continue;
    const double share = std::exp(trial.log_terms[k] - trial.rough.log_value) / trial.size();
    const double count = k < trial.draws
                             ? weights[k] / largest
                             : std::min(share * particle_counts_per_share, most_particle_count);
    failures.push_back({trial.summaries[k], count});
  }
  return failures;
}

// The best s is in inverse proportion to this, which includes the inter-carrier interference.
double noise_in_fades(const OperatingPoint& point) { return point.interference().at(0).constant; }

}  // namespace

GeneralSampler::GeneralSampler(OperatingPoint point, std::optional<double> s, Random random,
                               Workers& workers)
    : RareEventSampler(s, random, workers),
      point_(std::move(point)),
      simulators_(std::make_shared<SimulatorPool>(point_, workers)),
      mixture_(std::make_shared<DrawMixture>(simulated_link(point_), simulators_->shape())) {
  if (mixture_->can_learn()) s_.remember_too_large();
  s_.start_from(s_.s() / noise_in_fades(point_));
}

bool GeneralSampler::fits(const OperatingPoint& point) {
  return run_fits_in_memory(PacketShape(point));
}

void GeneralSampler::move_to(double snr_db) {
  const double noise_before = noise_in_fades(point_);
  const double change = snr_db - std::exchange(point_.snr_db, snr_db);
  if (change == 0) return;
  s_.follow_snr(change, noise_in_fades(point_) / noise_before);
  point_has_changed(exploration_per_db * std::abs(change));
}

void GeneralSampler::set_bits(int bits) {
  const double change = std::log(static_cast<double>(bits) / point_.link.bits);
  point_.set_bits(bits);
  s_.forget_too_large();
  point_has_changed(exploration_per_nat * std::abs(change));
}

void GeneralSampler::point_has_changed(double added_exploration) {
  exploration_ = std::min(exploration_ + added_exploration, 1.0);
  simulators_ = std::make_shared<SimulatorPool>(point_, *workers_);
}

// The distance is in units of exploration.
double GeneralSampler::distance_from(Position other) const {
  return exploration_per_db * std::abs(point_.snr_db - other.snr_db) +
         exploration_per_nat * std::abs(std::log(1.0 * point_.link.bits / other.bits));
}

// ---- Trial runs ----

int GeneralSampler::trial_draws() const {
  const auto fitting = static_cast<int>(most_trial_bytes / simulators_->shape().decoded_bytes);
  return std::clamp(fitting, fewest_trial_draws, most_trial_draws);
}

int GeneralSampler::smallest_run() const {
  return smallest_run_packets(simulators_->shape(), schedule_);
}

BoundSplit GeneralSampler::split() const {
  return {mixture_, s_.s(), log_value_ + std::log(cap_over_value)};
}

GeneralTrial GeneralSampler::next_trial(const TrialPlan& plan, const Random& random) {
  BoundSplit bound_split = split();
  if (plan.runs == 0) bound_split.log_cap = infinity;  // The draws must estimate the whole bound.
  const double log_negligible =
      std::max(log_value_, log_least_of_interest_) +
      std::log(plan.plans_schedule ? negligible_in_planning : negligible_in_trial);
  GeneralTrial trial =
      run_general_trial(*simulators_, bound_split, plan, log_negligible, schedule_, random);
  evaluated_ += trial.draws;
  for (const GeneralTrial::Run& run : trial.runs) evaluated_ += run.evaluated;
  if (plan.runs > 0) {
    work_ = trial.work;
    excess_share_ = trial.excess_share;
    point_of_runs_ = position();
  }
  return trial;
}

// Where a learning mixture covers nearly all failures, its draws alone show what they are like.
int GeneralSampler::runs_to_sample_failures() const {
  return mixture_->can_learn() && excess_share_ < ignored_excess_share ? 0 : trial_runs;
}

Probe GeneralSampler::probe(int key) {
  const double before = evaluated_;
  const int runs = runs_to_sample_failures();
  const TrialPlan plan = {trial_draws(), runs, last_run_size_, runs > 0 && schedule_.empty()};
  const GeneralTrial trial = next_trial(plan, same_stream(key));
  RoughEstimate rough = trial.rough;
  // At a higher SNR, an s that is too large adds failures which the mixture has not learnt.
  if (mixture_->can_learn()) rough.log_value -= s_.decrease_in(point_, trial, *workers_);
  return {rough, evaluated_ - before};
}

GeneralTrial GeneralSampler::first_survey(double log_value) {
  tune_fades(most_fade_fits / 2, -log_value);
  log_value_ = log_value;
  return next_trial({trial_draws() / 2, trial_runs, 1, true}, next_stream());
}

GeneralTrial GeneralSampler::further_survey(int stage) {
  const int runs = trial_runs << (std::min(stage, last_stage_of_more_runs) - 1);
  return next_trial({trial_draws() / 2, runs, survey_run_size(stage)}, next_stream());
}

int GeneralSampler::survey_run_size(int stage) {
  return 1 << std::max(stage - last_stage_of_more_runs, 0);
}

// ---- Tuning ----

RoughEstimate GeneralSampler::tune(const TuningOptions& tuning_options) {
  const bool quick = tuning_options.quick;
  log_least_of_interest_ = std::max(tuning_options.log_enough, log_underflow);
  log_value_ = tune_fades(most_fade_fits);
  const int largest_run = mixture_->can_learn() ? largest_learning_run : largest_trial_run;
  int run_size = quick ? 1 : first_run_size_;
  for (int count = 1, moves = 0, lessons = 0;; ++count) {
    const int runs =
        distance_from(point_of_runs_) < reach_of_runs ? runs_to_sample_failures() : trial_runs;
    const GeneralTrial trial = next_trial({trial_draws(), runs, run_size, runs > 0}, next_stream());
    const RoughEstimate rough = trial.rough;
    log_value_ = rough.log_value;
    tried_ = true;
    last_run_size_ = run_size;
    if (count == most_tuning_trials || rough.log_value < log_least_of_interest_ || workers_->late())
      return rough;

    const bool largest = run_size >= largest_run;
    const double trial_s = s_.s();
    s_.step(point_, trial, *workers_, largest ? rough.error : 0);
    const bool settled = quick || ((rough.error <= wanted_trial_error || largest) && s_.settled());
    const bool learns = should_learn();
    if (learns) learn_from(trial, quick ? 1 : most_learning_rounds);
    const double move = std::abs(std::log(s_.s() / trial_s));
    if (SearchForS::is_far(move, quick) || (settled && s_.jump(point_, trial, *workers_))) {
      // Other fades, and other failures, may matter at the new s.
      excess_share_ = 1;
      exploration_ = exploration_after_s_moved;
      tune_fades(1, -log_value_);
      if (++moves > moves_on_small_runs) run_size = std::min(2 * run_size, largest_run);
    } else if (settled) {
      return rough;
    } else {
      fit_fades(trial);
      // A better mixture often lowers the error by more than larger runs would.
      if (!learns || ++lessons > lessons_on_small_runs)
        run_size = std::min(4 * run_size, largest_run);
    }
  }
}

// Fits the fading proposal on trials without SMC runs, and returns the last trial's log value. See
// FadeMixture::widen for `rarest`.
double GeneralSampler::tune_fades(int most_trials, double rarest) {
  mixture_->fades().widen(std::exchange(exploration_, 0), rarest);
  for (int count = 1;; ++count) {
    const GeneralTrial trial = next_trial({trial_draws() / 4, 0}, next_stream());
    fit_fades(trial);
    if (count == most_trials || trial.rough.effective_size >= fitted_effective_size ||
        simulators_->shape().fading.blocks == 0)
      return trial.rough.log_value;
  }
}

void GeneralSampler::fit_fades(const GeneralTrial& trial) {
  const std::vector<double> all_weights = clipped_weights(
      {trial.log_terms.begin(), trial.log_terms.begin() + trial.draws}, clipped_in_fade_fit);
  std::vector<std::vector<double>> powers;
  std::vector<double> weights;
  for (int k = 0; k < trial.draws; ++k) {
    if (all_weights[k] < least_fit_weight) continue;
    powers.push_back(trial.summaries[k].powers);
    weights.push_back(all_weights[k]);
  }
  mixture_->fades().fit(powers, weights);
}

bool GeneralSampler::should_learn() const {
  return mixture_->can_learn() && work_ > work_worth_learning && !workers_->late();
}

void GeneralSampler::remember(std::vector<CountedFailure> failures) {
  const double distance = distance_from(std::exchange(point_of_learning_, position()));
  mixture_->forget(std::exp(-forgetting_per_exploration * distance));
  mixture_->learn(std::move(failures));
}

// Fits the mixture to a trial, and then to its own draws. Those soon show far more failures than
// the trial did, and so they locate s better too.
void GeneralSampler::learn_from(const GeneralTrial& trial, int most_rounds) {
  remember(failures_of(trial));
  for (int round = 0; round < most_rounds && mixture_->has_learnt() && !workers_->late(); ++round) {
    const GeneralTrial draws = next_trial({trial_draws(), 0}, next_stream());
    remember(failures_of(draws));
    const bool shows_all =
        draws.rough.log_value > trial.rough.log_value + std::log1p(-2 * ignored_excess_share);
    if (shows_all && draws.rough.error < wanted_trial_error)
      s_.step(point_, draws, *workers_, draws.rough.error);
    if (draws.work < learnt_work) break;
  }
}

// A measurement has many more SMC runs than the trials had. If one of them finds failures that the
// mixture lacks, learning those costs far less than the runs that would have to measure them.
bool GeneralSampler::learn_from_run(const ExcessRuns& runs, std::int64_t index, double work) {
  work_ = work;
  if (!should_learn()) return false;
  std::vector<CountedFailure> failures;
  const auto repeat = [&](std::int64_t /*task*/, Simulator& simulator, int /*worker*/) {
    for (const Packet& packet : runs.run(simulator, index).packets)
      failures.push_back({mixture_->summary(packet), most_particle_count});
  };
  simulators_->run(1, effort_of(simulators_->shape(), largest_trial_run).stored_packets(), repeat);
  if (failures.empty()) return false;
  remember(std::move(failures));
  for (int round = 0; round < most_learning_rounds && !workers_->late(); ++round)
    remember(failures_of(next_trial({trial_draws(), 0}, next_stream())));
  return true;
}

// Before a long measurement, this spends a part of its predicted packets on a better mixture.
void GeneralSampler::refine_mixture(const Goal& goal) {
  const double start = evaluated_;
  double mean_work = work_;
  const auto predicted = [&] {
    return std::min(mean_work / square(goal.rtol), static_cast<double>(goal.allowed()));
  };
  while (should_learn() &&
         evaluated_ - start + trial_runs * smallest_run() < learning_share * predicted()) {
    const GeneralTrial trial = next_trial({trial_draws(), trial_runs, 1, true}, next_stream());
    log_value_ = trial.rough.log_value;
    learn_from(trial, most_learning_rounds);
    mean_work = (mean_work + work_) / 2;
  }
}

// Tuning can leave s where the bound is a tenth above its minimum, which a long measurement would
// resolve. This moves s on larger trials, if the measurement is long enough to pay for them.
void GeneralSampler::refine_s(double measurement_packets) {
  if (s_.given() || schedule_.empty()) return;
  const double affordable_size =
      refining_share * measurement_packets / (refining_runs * smallest_run());
  int run_size = 1;
  while (2 * run_size <= std::min<double>(affordable_size, largest_trial_run)) run_size *= 2;
  if (run_size * refining_runs <= last_run_size_ * trial_runs || affordable_size < 1) return;
  first_run_size_ = std::min(run_size * refining_runs / trial_runs, largest_trial_run);
  for (int count = 0; count < most_refining_trials; ++count) {
    const GeneralTrial trial =
        next_trial({trial_draws(), refining_runs, run_size, true}, next_stream());
    log_value_ = trial.rough.log_value;
    s_.step(point_, trial, *workers_, trial.rough.error);
    if (s_.settled()) break;
  }
}

// ---- The measurement ----

double GeneralSampler::packets_for(double rtol) const {
  return 1.0 * least_excess_runs * smallest_run() + work_ / square(rtol);
}

Source GeneralSampler::source(const Goal& goal) {
  refine_mixture(goal);
  if (!workers_->late() && !goal.samples)
    refine_s(std::min(packets_for(goal.rtol), static_cast<double>(goal.max_samples)));
  log_value_ = log_scale(log_value_);
  if (split().has_excess() && schedule_.empty())
    next_trial({fewest_trial_draws, trial_runs, 1, true}, next_stream());  // Plans the schedule.

  const auto trial = [this](int /*packets*/, const Random& random) -> Trial {
    return next_trial({trial_draws() / 2, runs_to_sample_failures()}, random);
  };
  Source source = {Sampler::general, s_.s(), log_value_, packet_cost(), 0, {}, trial};
  BoundSplit bound_split = split();
  const double negligible_part = negligible_per_rtol * std::min(goal.rtol, negligible_in_trial);
  const auto runs = std::make_shared<ExcessRuns>(
      ExcessRuns{simulators_, bound_split, schedule_, log_value_, negligible_part,
                 runs_to_sample_failures() == 0, next_stream()});
  if (bound_split.has_excess() &&
      goal.allowed() < std::int64_t{fewest_affordable_runs} * smallest_run()) {
    // The draws must estimate the whole bound, and no SMC run will look for what they miss.
    bound_split.log_cap = infinity;
    source.plain_share = mixture_->plain_share();
  }
  source.strata.push_back(stratum_of_draws(simulators_, bound_split, next_stream()));
  if (!bound_split.has_excess()) return source;
  source.strata.push_back(runs->stratum());
  source.last_stratum_for = [runs](double part) {
    runs->negligible_part *= part;
    return runs->stratum();
  };
  if (mixture_->can_learn() && !goal.samples) {
    source.retune = [this, runs](std::int64_t index, double work) {
      return learn_from_run(*runs, index, work);
    };
  }
  for (const Stratum& stratum : source.strata)
    source.least_packets +=
        static_cast<double>(stratum.least_replicates * stratum.replicate_size(0));
  return source;
}

}  // namespace syncbound::detail
