#include "sampling/general/general_trial.hpp"

#include <algorithm>

#include "sampling/general/excess_runs.hpp"
#include "sampling/general/simulated_draws.hpp"

namespace syncbound::detail {
namespace {

constexpr int most_draws_per_task = 256;

// Chains that share ancestors underestimate a run's variance, so their estimate is raised.
constexpr double chain_variance_factor = 2;

// Stores `count` draws from index `first` on. A trial's estimate is the mean of all its terms, so
// the weights make up for the indices that the SMC runs take.
void store_draws(GeneralTrial& trial, int first, int count, const SimulatedDraws& draws,
                 const DrawMixture& mixture) {
  const auto log_factor = static_cast<float>(std::log(1.0 * trial.size() / trial.draws));
  for (int k = 0; k < count; ++k) trial.summaries[first + k] = mixture.summary(draws.packet(k));
  for (int batch = 0; batch < count / batch_size; ++batch) {
    WeightedBatch weighted = draws.weighted(batch);
    for (float& log_weight : weighted.log_weight) log_weight += log_factor;
    trial.set(first / batch_size + batch, weighted, draws.scores(batch));
  }
}

// Stores SMC run number `index`. Every run has the same number of packet indices.
void store_run(GeneralTrial& trial, int index, const ParticleRun& run, Simulator& simulator,
               const BoundSplit& split) {
  const int packets_per_run = (trial.size() - trial.draws) / length(trial.runs);
  const int first = trial.draws + index * packets_per_run;
  trial.runs[index] = {first, first + packets_per_run, run.variance,
                       static_cast<double>(run.evaluated)};
  for (int k = 0; k < length(run.packets); ++k)
    trial.summaries[first + k] = split.mixture->summary(run.packets[k]);
  int next_batch = first / batch_size;
  for_each_result_batch(run, simulator, split.s, std::log(1.0 * trial.size() / length(trial.runs)),
                        [&](const WeightedBatch& batch, const Scores& scores, int /*lanes*/) {
                          trial.set(next_batch++, batch, scores);
                        });
}

// An SMC run that ended early leaves its batches empty. They get arbitrary packets of weight 0.
void fill_empty_batches(GeneralTrial& trial) {
  for (WeightedBatch& weighted : trial.batches) {
    if (weighted.batch.blocks() > 0) continue;
    weighted.batch = trial.batches.front().batch;
    weighted.log_weight.fill(log_impossible);
  }
}

// Trial::summarise takes all packets to be independent, but those of one SMC run are not. This
// replaces its error by that of two independent parts, the draws and the runs, and sets `work`.
void estimate_trial_error(GeneralTrial& trial) {
  const double largest = *std::max_element(trial.log_terms.begin(), trial.log_terms.end());
  const auto term = [&](int packet) { return std::exp(trial.log_terms[packet] - largest); };

  double covered = 0;
  double covered_squares = 0;
  for (int packet = 0; packet < trial.draws; ++packet) {
    const double value = term(packet);
    covered += value;
    covered_squares += square(value);
  }
  const double covered_variance = std::max(covered_squares - square(covered) / trial.draws, 0.0);

  // The scatter of a few runs can be small by chance, so the chains' own estimate is a lower limit.
  const int runs = length(trial.runs);
  double excess = 0;
  double excess_squares = 0;
  double chain_variance = 0;  // relative
  double evaluated = 0;
  for (const GeneralTrial::Run& run : trial.runs) {
    double value = 0;
    for (int packet = run.first; packet < run.end; ++packet) value += term(packet);
    excess += value;
    excess_squares += square(value);
    chain_variance += chain_variance_factor * run.variance / square(runs);
    evaluated += run.evaluated;
  }
  const double excess_variance =
      runs == 0 ? 0
                : std::max(excess_squares - square(excess) / runs, chain_variance * square(excess));

  const double total = covered + excess;
  trial.excess_share = excess / total;
  trial.rough.error = std::sqrt(covered_variance + excess_variance) / total;
  trial.rough.effective_size = trial.size() / (1 + trial.size() * square(trial.rough.error));
  trial.work = square(
      (std::sqrt(covered_variance * trial.draws) + std::sqrt(excess_variance * evaluated)) / total);
}

// The run with the longest schedule either got furthest, or met the steepest loss of mass.
Schedule longest_schedule(const std::vector<Schedule>& schedules) {
  if (schedules.empty()) return {};
  const auto shorter = [](const Schedule& a, const Schedule& b) { return a.size() < b.size(); };
  return *std::max_element(schedules.begin(), schedules.end(), shorter);
}

}  // namespace

GeneralTrial run_general_trial(SimulatorPool& simulators, const BoundSplit& split,
                               const TrialPlan& plan, double log_negligible, Schedule& schedule,
                               const Random& random) {
  const PacketShape& shape = simulators.shape();
  const RunEffort effort = effort_of(shape, plan.run_size);
  const int runs = split.has_excess() ? plan.runs : 0;
  const int packets_per_run =
      static_cast<int>(divide_up(effort.results(), batch_size)) * batch_size;
  const int draws_per_task = std::min(shape.packets_per_call, most_draws_per_task);
  const int draw_tasks = static_cast<int>(divide_up(plan.draws, draws_per_task));

  GeneralTrial trial(draw_tasks * draws_per_task + runs * packets_per_run);
  trial.draws = draw_tasks * draws_per_task;
  trial.runs.resize(runs);
  trial.summaries.resize(trial.size());
  std::vector<Schedule> planned(runs);

  // The SMC runs are the long tasks, so they start first.
  const auto task = [&](std::int64_t number, Simulator& simulator, int /*worker*/) {
    if (number < runs) {
      const auto index = static_cast<int>(number);
      const ParticleTask particles = {simulator, shape, split, effort, log_negligible};
      const Random stream = random.split(1).split(index);
      const ParticleRun run = plan.plans_schedule ? plan_schedule(particles, stream, planned[index])
                                                  : run_particles(particles, schedule, stream);
      store_run(trial, index, run, simulator, split);
    } else {
      const auto index = static_cast<int>(number - runs);
      const SimulatedDraws draws(simulator, shape, split, random.split(0).split(index),
                                 draws_per_task);
      store_draws(trial, index * draws_per_task, draws_per_task, draws, *split.mixture);
    }
  };
  const int stored_packets = std::max(draws_per_task, runs > 0 ? effort.stored_packets() : 0);
  simulators.run(runs + draw_tasks, stored_packets, task);

  if (plan.plans_schedule) schedule = longest_schedule(planned);
  fill_empty_batches(trial);
  trial.summarise(1);
  estimate_trial_error(trial);
  return trial;
}

}  // namespace syncbound::detail
