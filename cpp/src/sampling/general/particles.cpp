#include "sampling/general/particles.hpp"

#include <algorithm>

#include "sampling/general/moves.hpp"

namespace syncbound::detail {
namespace {

// Nats a level. A quarter of the packets then survive, near the least variance for the work.
constexpr double wanted_fall = 1.35;
constexpr double most_fall = 3;  // A planned level that loses more is tried again, nearer.
constexpr int most_retries = 4;
constexpr double most_change = 2;            // from one level's length to the next one's
constexpr int most_levels = 120;             // 1e-70, at `wanted_fall`
constexpr double growth_beyond_floor = 1.3;  // of the levels that the planning run did not reach
constexpr double first_level_part = 0.1;     // of the stress

constexpr double wanted_acceptance = 0.27;  // near the best for a random walk in many dimensions
constexpr double first_step = 0.7;

// A stress is sought from here, by doubling and then by halving the gap.
constexpr double first_stress_db = 6;
constexpr double most_stress_db = 200;  // more than the range of the SNR can need
constexpr int bisections = 3;

// Lifting a stress makes a few packets worse. One counts for at most this many times its weight,
// and what that cuts off is measured from the next level (a bridge: Meng and Wong, 1996).
constexpr double log_most_gain = 1.4;
constexpr double least_bridged = 0.25;  // for when next to no packet leads back

constexpr int moves_a_fresh_draw = 4;  // about what it takes a chain to forget its start

struct Particle {
  Packet packet;
  double log_ratio = 0;
  double log_score = -infinity;  // its excess at the level that it is at
};

class Population {
 public:
  Population(const ParticleTask& task, Random random)
      : task_(task), source_(random), cycle_(move_cycle(task.shape)) {}

  double uniform() { return source_.uniform(); }
  [[nodiscard]] double variance() const { return variance_; }
  [[nodiscard]] std::int64_t evaluated() const { return evaluated_; }

  std::vector<Particle> fresh(int count) {
    std::vector<Particle> particles(count);
    for (Particle& particle : particles) {
      source_.redraw(particle.packet = Packet(task_.shape.normals));
      particle.log_ratio = task_.split.fades->log_ratio(particle.packet);
    }
    return particles;
  }

  // Of those that are `chosen`, or of all.
  std::vector<double> log_scores(const std::vector<Particle>& particles, const Stresses& stresses,
                                 const std::vector<int>* chosen = nullptr) {
    const auto at = [&](int k) -> const Particle& { return particles[chosen ? (*chosen)[k] : k]; };
    std::vector<double> logs(chosen ? chosen->size() : particles.size());
    packets_.clear();
    evaluated_ += length(logs);
    for (int k = 0; k < length(logs); ++k) packets_.push_back(&at(k).packet);
    const auto& decoded = task_.simulator.run(packets_, task_.split.s, stresses);
    for (int k = 0; k < length(logs); ++k) {
      logs[k] = task_.split.log_excess(decoded[k / batch_size].scores.log_error[k % batch_size],
                                       at(k).log_ratio);
    }
    return logs;
  }

  // These two return the log of the survival rate, and pick the survivors.
  double start(const Stresses& first) {
    begin_level();
    const int rounds = task_.effort.moves / moves_a_fresh_draw;
    for (int round = 0; round < rounds; ++round) {
      chains_ = fresh(task_.effort.chains);
      const std::vector<double> logs = log_scores(chains_, first);
      offer(logs, logs);
    }
    return end_level(rounds);
  }

  double advance(Level& level, const Stresses& next, bool adapt) {
    begin_level();
    std::vector<double> ahead(chains_.size());
    std::vector<double> log_weights(chains_.size());
    for (int turn = 0; turn < task_.effort.moves; ++turn) {
      const std::vector<int> changed = move(level, adapt);
      const std::vector<double> logs = log_scores(chains_, next, turn > 0 ? &changed : nullptr);
      for (int k = 0; k < length(logs); ++k) {
        const int chain = turn > 0 ? changed[k] : k;
        ahead[chain] = logs[k];
        log_weights[chain] = std::min(logs[k] - chains_[chain].log_score, log_most_gain);
      }
      offer(ahead, log_weights);
    }
    return end_level(task_.effort.moves);
  }

  void take_survivors() { chains_.swap(survivors_); }

  // A few moves, after which the chains are added to `packets`, and again.
  void spread(Level& level, bool adapt, ParticleRun& run) {
    for (int result = 0; result < Effort::results_a_chain; ++result) {
      for (int turn = 0; turn < moves_a_fresh_draw; ++turn) move(level, adapt);
      for (const Particle& particle : chains_) run.packets.push_back(particle.packet);
    }
  }

  // The log of the part of this level's mass that the level before could lead to.
  double log_bridged(const Stresses& before) {
    const std::vector<double> logs = log_scores(chains_, before);
    double sum = 0;
    for (int k = 0; k < length(logs); ++k)
      sum += std::exp(std::min(logs[k] - chains_[k].log_score + log_most_gain, 0.0));
    return std::log(std::max(sum / length(logs), least_bridged));
  }

 private:
  // A Metropolis step of every chain. Returns those that moved.
  std::vector<int> move(Level& level, bool adapt) {
    const NormalGroup group = cycle_[turn_++ % cycle_.size()];
    double& step = level.steps[group];
    if (proposed_.empty()) proposed_ = chains_;
    for (int k = 0; k < length(chains_); ++k) {
      Particle& particle = proposed_[k];
      move_packet(chains_[k].packet, task_.shape.fading, level.steps, group, source_,
                  particle.packet);
      particle.log_ratio = task_.split.fades->log_ratio(particle.packet);
    }
    const std::vector<double> logs = log_scores(proposed_, level.stresses);
    std::vector<int> changed;
    for (int k = 0; k < length(chains_); ++k) {
      if (!(source_.uniform() < std::exp(logs[k] - chains_[k].log_score))) continue;
      proposed_[k].log_score = logs[k];
      std::swap(chains_[k], proposed_[k]);
      changed.push_back(k);
    }
    const double accepted = 1.0 * length(changed) / length(chains_);
    if (adapt) step = std::min(step * std::exp(2 * (accepted - wanted_acceptance)), 1.0);
    return changed;
  }

  void begin_level() {
    log_sums_.assign(task_.effort.chains, -infinity);
    log_total_ = -infinity;
    survivors_.resize(task_.effort.chains);
  }

  // Each survivor is one of all the states offered so far, in proportion to their weights. So no
  // more are kept than there are chains.
  void offer(const std::vector<double>& ahead, const std::vector<double>& log_weights) {
    const double largest = *std::max_element(log_weights.begin(), log_weights.end());
    if (largest == -infinity) return;
    const int count = length(chains_);
    std::vector<double> weights(count);
    double sum = 0;
    for (int k = 0; k < count; ++k) {
      sum += weights[k] = std::exp(log_weights[k] - largest);
      log_sums_[k] = log_add(log_sums_[k], log_weights[k]);
    }
    log_total_ = log_add(log_total_, largest + std::log(sum));
    const double indices = count * std::min(std::exp(largest + std::log(sum) - log_total_), 1.0);
    std::vector<int> slots(count);  // Those that are replaced are drawn without repeats.
    for (int k = 0; k < count; ++k) slots[k] = k;
    double position = source_.uniform();
    const int taken = std::min(static_cast<int>(indices + source_.uniform()), count);
    for (int k = 0, done = 0; k < count; ++k) {
      position += taken * weights[k] / sum;
      for (; done < taken && position >= done + 1; ++done) {
        std::swap(slots[done], slots[done + static_cast<int>(source_.uniform() * (count - done))]);
        (survivors_[slots[done]] = chains_[k]).log_score = ahead[k];
      }
    }
  }

  double end_level(int turns) {
    if (log_total_ == -infinity) return log_total_;
    double squares = 0;
    for (const double log_sum : log_sums_) squares += std::exp(2 * (log_sum - log_total_));
    variance_ = squares - 1.0 / length(log_sums_);
    return log_total_ - std::log(1.0 * turns * length(log_sums_));
  }

  const ParticleTask& task_;
  NormalSource source_;
  std::vector<NormalGroup> cycle_;
  std::size_t turn_ = 0;
  std::int64_t evaluated_ = 0;
  std::vector<Particle> chains_;
  std::vector<Particle> proposed_;
  std::vector<Particle> survivors_;
  std::vector<const Packet*> packets_;
  std::vector<double> log_sums_;  // of each chain's weights
  double log_total_ = 0;
  double variance_ = 0;  // of the last survival rate's log
};

Stresses scaled(Stresses stresses, double part) {
  for (double& db : stresses) db *= part;
  return stresses;
}

// Each stress is first taken as far as it needs to make failures common alone. Lifted together from
// there, they keep every way of failing that one of them leads to among the particles.
Stresses first_stresses(const ParticleTask& task, Population& population) {
  const std::vector<Particle> scouts =
      population.fresh(std::min(task.effort.chains, task.shape.packets_per_call));
  const auto common = [&](const Stresses& stresses) {
    double log_sum = -infinity;
    for (const double one : population.log_scores(scouts, stresses))
      log_sum = log_add(log_sum, one);
    return log_sum - std::log(length(scouts)) > -wanted_fall;
  };
  const auto least_part = [&](const Stresses& stresses, double low) {
    double high = 1;
    for (int k = 0; k < bisections; ++k) {
      const double middle = (low + high) / 2;
      (common(scaled(stresses, middle)) ? high : low) = middle;
    }
    return high;
  };
  Stresses all{};
  for (const Stress stress : task.shape.stresses) {
    // It leads to fades, which the draws cover, and would crowd out the other ways of failing.
    if (stress == stress_decoder && all != Stresses{}) break;
    Stresses alone{};
    double& db = alone[stress] = first_stress_db;
    while (db < most_stress_db && !common(alone)) db *= 2;
    if (db < most_stress_db) all[stress] = db * least_part(alone, db > first_stress_db ? 0.5 : 0);
  }
  return scaled(all, least_part(all, 0));
}

}  // namespace

ParticleRun plan_schedule(const ParticleTask& task, Random random, Schedule& schedule) {
  Population population(task, random);
  const Stresses first = first_stresses(task, population);
  schedule = {{first, {}}};
  schedule[0].steps.fill(first_step);
  ParticleRun run;
  double log_mass = population.start(first);
  double part = 1;  // of the first stresses
  double stride = first_level_part;
  const auto next_part = [&] {
    // No sliver is left for the last level.
    return stride > part / (1 + 1 / most_change) || length(schedule) >= most_levels ? 0
                                                                                    : part - stride;
  };
  while (part > 0 && log_mass > task.log_floor) {
    run.variance += population.variance();
    population.take_survivors();
    double fall = -population.advance(schedule.back(), scaled(first, next_part()), true);
    for (int retry = 0; retry < most_retries && fall > most_fall; ++retry) {
      stride = (part - next_part()) * std::max(wanted_fall / fall, 1 / square(most_change));
      fall = -population.advance(schedule.back(), scaled(first, next_part()), true);
    }
    if (length(schedule) > 1)
      log_mass -= population.log_bridged(schedule[schedule.size() - 2].stresses);
    log_mass -= fall;
    stride = part - next_part();
    part -= stride;
    schedule.push_back({scaled(first, part), schedule.back().steps});
    stride *= std::clamp(wanted_fall / std::max(fall, 0.0), 1 / most_change, most_change);
  }
  if (part == 0 && log_mass > -infinity) {
    run.variance += population.variance();
    population.take_survivors();
    population.spread(schedule.back(), true, run);
    run.log_excess = log_mass;
  }
  run.evaluated = population.evaluated();
  // Few later runs come as far as this one did, so the levels beyond it may be coarse.
  for (; part > 0; stride *= growth_beyond_floor) {
    part = next_part();
    schedule.push_back({scaled(first, part), schedule.back().steps});
  }
  return run;
}

ParticleRun run_particles(const ParticleTask& task, const Schedule& schedule, Random random) {
  Population population(task, random);
  ParticleRun run;
  double log_mass = population.start(schedule[0].stresses);
  for (int k = 0; k < length(schedule); ++k) {
    if (!(population.uniform() < std::exp(log_mass - task.log_floor))) break;
    log_mass = std::max(log_mass, task.log_floor);
    run.variance += population.variance();
    population.take_survivors();
    Level level = schedule[k];
    double log_rate = 0;
    if (k + 1 < length(schedule)) {
      log_rate = population.advance(level, schedule[k + 1].stresses, false);
    } else {
      population.spread(level, false, run);
    }
    if (k > 0) log_mass -= population.log_bridged(schedule[k - 1].stresses);
    log_mass += log_rate;
  }
  if (!run.packets.empty()) run.log_excess = log_mass;
  run.evaluated = population.evaluated();
  return run;
}

}  // namespace syncbound::detail
