#include "sampling/general/particles.hpp"

#include <algorithm>

#include "sampling/general/population.hpp"

namespace syncbound::detail {
namespace {

// Each level should lower the mass by this many nats. A quarter of the packets then survive, which
// gives nearly the least variance for the work.
constexpr double wanted_level_loss = 1.35;
// While planning, a level that loses more nats than this is tried again with a shorter stride.
constexpr double most_level_loss = 3;
constexpr int most_level_retries = 4;
constexpr int most_levels = 120;  // At the wanted loss, these reach a probability of 1e-70.

// A stride is the part of the first tempering that one level removes.
constexpr double first_stride = 0.1;
constexpr double most_stride_change = 2;  // the largest ratio of one stride to the next
// Few runs get as far as the planning run did, so the strides beyond its end may keep growing.
constexpr double unplanned_stride_growth = 1.3;

constexpr double first_move_step = 0.7;

// The search for the first tempering doubles its strength from the first value, and then bisects.
// The second value is more than the range of the SNR can need.
constexpr double first_tempering_db = 6;
constexpr double most_tempering_db = 200;
constexpr int tempering_bisections = 3;

TemperingDb scaled_tempering(TemperingDb tempering, double part) {
  for (double& db : tempering) db *= part;
  return tempering;
}

// Finds the tempering of the first level. Each kind of tempering is first made strong enough to
// cause frequent failures alone. The kinds are then reduced together, so the particles keep every
// failure mode that any one kind leads to.
TemperingDb first_tempering(const ParticleTask& task, Population& population) {
  const std::vector<Population::Particle> sample =
      population.draw_independent(std::min(task.effort.chains, task.shape.packets_per_call));
  const auto fails_often = [&](const TemperingDb& tempering) {
    double log_sum = -infinity;
    for (const double log_score : population.log_scores(sample, tempering))
      log_sum = log_add(log_sum, log_score);
    return log_sum - std::log(length(sample)) > -wanted_level_loss;
  };
  const auto least_sufficient_part = [&](const TemperingDb& tempering, double low) {
    double high = 1;
    for (int k = 0; k < tempering_bisections; ++k) {
      const double middle = (low + high) / 2;
      (fails_often(scaled_tempering(tempering, middle)) ? high : low) = middle;
    }
    return high;
  };
  TemperingDb combined{};
  for (const Tempering kind : task.shape.temperings) {
    // The decoder is tempered only if nothing else works. Tempering it leads to fades, which the
    // independent draws already cover, and which would crowd out the other failure modes. But where
    // the decoder's noise is among the normals, nothing else leads to the failures that it causes.
    const bool draws_noise = task.shape.normals[group_noise] > 0;
    if (kind == tempering_decoder && combined != TemperingDb{} && !draws_noise) break;
    TemperingDb alone{};
    double& db = alone[kind] = first_tempering_db;
    while (db < most_tempering_db && !fails_often(alone)) db *= 2;
    if (db < most_tempering_db)
      combined[kind] = db * least_sufficient_part(alone, db > first_tempering_db ? 0.5 : 0);
  }
  return scaled_tempering(combined, least_sufficient_part(combined, 0));
}

}  // namespace

ParticleRun plan_schedule(const ParticleTask& task, Random random, Schedule& schedule) {
  Population population(task, random);
  const TemperingDb first = first_tempering(task, population);
  schedule = {{first, {}}};
  schedule[0].steps.fill(first_move_step);

  double part = 1;  // the part of the first tempering that the current level has
  double stride = first_stride;
  const auto next_part = [&] {
    // The last stride is lengthened if it would otherwise leave only a sliver of tempering.
    const bool is_last =
        stride > part / (1 + 1 / most_stride_change) || length(schedule) >= most_levels;
    return is_last ? 0 : part - stride;
  };
  const auto try_next_level = [&] {
    return -population.advance(schedule.back(), scaled_tempering(first, next_part()), true);
  };
  const auto add_level = [&] {
    schedule.push_back({scaled_tempering(first, part), schedule.back().steps});
  };

  double log_mass = population.start(first);
  while (part > 0 && log_mass > task.log_negligible) {
    population.take_survivors();
    double loss = try_next_level();
    for (int retry = 0; retry < most_level_retries && loss > most_level_loss; ++retry) {
      stride =
          (part - next_part()) * std::max(wanted_level_loss / loss, 1 / square(most_stride_change));
      loss = try_next_level();
    }
    if (length(schedule) > 1)
      log_mass -= population.log_bridged_part(schedule[schedule.size() - 2].tempering);
    log_mass -= loss;
    stride = part - next_part();
    part -= stride;
    add_level();
    stride *= std::clamp(wanted_level_loss / std::max(loss, 0.0), 1 / most_stride_change,
                         most_stride_change);
  }

  ParticleRun run;
  if (part == 0 && log_mass > -infinity) {
    population.take_survivors();
    run.packets = population.collect_results(schedule.back(), true);
    run.log_excess = log_mass;
  }
  run.variance = population.variance();
  run.evaluated = population.evaluated();

  // A run that stopped early still has to complete the schedule.
  for (; part > 0; stride *= unplanned_stride_growth) {
    part = next_part();
    add_level();
  }
  return run;
}

ParticleRun run_particles(const ParticleTask& task, const Schedule& schedule, Random random) {
  Population population(task, random);
  ParticleRun run;
  double log_mass = population.start(schedule[0].tempering);
  for (int k = 0; k < length(schedule); ++k) {
    if (!(population.uniform() < std::exp(log_mass - task.log_negligible))) break;
    log_mass = std::max(log_mass, task.log_negligible);
    population.take_survivors();
    Level level = schedule[k];
    double log_survival_rate = 0;
    if (k + 1 < length(schedule)) {
      log_survival_rate = population.advance(level, schedule[k + 1].tempering, false);
    } else {
      run.packets = population.collect_results(level, false);
    }
    if (k > 0) log_mass -= population.log_bridged_part(schedule[k - 1].tempering);
    log_mass += log_survival_rate;
  }
  if (!run.packets.empty()) run.log_excess = log_mass;
  run.variance = population.variance();
  run.evaluated = population.evaluated();
  return run;
}

}  // namespace syncbound::detail
