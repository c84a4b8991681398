#include "sampling/general/population.hpp"

#include <algorithm>
#include <numeric>

#include "sampling/general/moves.hpp"

namespace syncbound::detail {
namespace {

// This acceptance rate is nearly the best for a random walk in many dimensions.
constexpr double wanted_acceptance = 0.27;

// A chain forgets its starting point in about this many moves.
constexpr int moves_per_independent_draw = 4;

// Removing tempering makes a few packets worse, which would give them large weights. The log of a
// weight is therefore limited, and the mass that the limit cuts off is measured backwards from the
// next level (bridge sampling: Meng and Wong, 1996).
constexpr double largest_log_weight = 1.4;
// This limits the correction if hardly any packet leads back to the previous level.
constexpr double least_bridged_part = 0.25;

std::vector<int> indices_up_to(int count) {
  std::vector<int> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

}  // namespace

Population::Population(const ParticleTask& task, Random random)
    : task_(task), source_(random), move_cycle_(move_cycle(task.shape)) {}

double Population::start(const TemperingDb& first) {
  begin_level();
  const int rounds = task_.effort.moves / moves_per_independent_draw;
  for (int round = 0; round < rounds; ++round) {
    chains_ = draw_independent(task_.effort.chains);
    const std::vector<double> scores = log_scores(chains_, first);
    offer_states(scores, scores);
  }
  return end_level(rounds);
}

double Population::advance(Level& level, const TemperingDb& next, bool adapt) {
  begin_level();
  std::vector<double> next_scores(chains_.size());
  std::vector<double> log_weights(chains_.size());
  for (int move = 0; move < task_.effort.moves; ++move) {
    // After the first move, only the chains that have changed need a new score at the next level.
    std::vector<int> changed = move_chains(level, adapt);
    if (move == 0) changed = indices_up_to(length(chains_));
    const std::vector<double> scores = log_scores(chains_, changed, next);
    for (int k = 0; k < length(changed); ++k) {
      const int chain = changed[k];
      next_scores[chain] = scores[k];
      log_weights[chain] = std::min(scores[k] - chains_[chain].log_score, largest_log_weight);
    }
    offer_states(next_scores, log_weights);
  }
  return end_level(task_.effort.moves);
}

void Population::take_survivors() {
  variance_ += level_variance_;
  chains_.swap(survivors_);
}

double Population::log_bridged_part(const TemperingDb& previous) {
  const std::vector<double> scores = log_scores(chains_, previous);
  double sum = 0;
  for (int k = 0; k < length(scores); ++k)
    sum += std::exp(std::min(scores[k] - chains_[k].log_score + largest_log_weight, 0.0));
  return std::log(std::max(sum / length(scores), least_bridged_part));
}

std::vector<Packet> Population::collect_results(Level& level, bool adapt) {
  std::vector<Packet> results;
  for (int result = 0; result < RunEffort::results_per_chain; ++result) {
    for (int move = 0; move < moves_per_independent_draw; ++move) move_chains(level, adapt);
    for (const Particle& particle : chains_) results.push_back(particle.packet);
  }
  return results;
}

std::vector<Population::Particle> Population::draw_independent(int count) {
  std::vector<Particle> particles(count);
  for (Particle& particle : particles) {
    particle.packet = Packet(task_.shape.normals);
    source_.redraw(particle.packet);
    particle.log_ratio = task_.split.mixture->log_ratio(particle.packet);
  }
  return particles;
}

std::vector<double> Population::log_scores(const std::vector<Particle>& particles,
                                           const TemperingDb& tempering) {
  return log_scores(particles, indices_up_to(length(particles)), tempering);
}

std::vector<double> Population::log_errors(const std::vector<Particle>& particles,
                                           const std::vector<int>& indices,
                                           const TemperingDb& tempering) {
  packets_.clear();
  for (const int index : indices) packets_.push_back(&particles[index].packet);
  evaluated_ += length(indices);
  const auto& decoded = task_.simulator.run(packets_, task_.split.s, tempering);
  std::vector<double> errors(indices.size());
  for (int k = 0; k < length(indices); ++k)
    errors[k] = decoded[k / batch_size].scores.log_error[k % batch_size];
  return errors;
}

std::vector<double> Population::log_scores(const std::vector<Particle>& particles,
                                           const std::vector<int>& indices,
                                           const TemperingDb& tempering) {
  std::vector<double> scores = log_errors(particles, indices, tempering);
  for (int k = 0; k < length(indices); ++k)
    scores[k] = task_.split.log_excess(scores[k], particles[indices[k]].log_ratio);
  return scores;
}

// Makes one Metropolis step in every chain, and returns the chains that accepted it.
std::vector<int> Population::move_chains(Level& level, bool adapt) {
  const NormalGroup leader = move_cycle_[moves_made_++ % move_cycle_.size()];
  if (proposals_.empty()) proposals_ = chains_;
  for (int k = 0; k < length(chains_); ++k) {
    move_packet(chains_[k].packet, task_.shape.fading, level.steps, leader, source_,
                proposals_[k].packet);
  }
  const std::vector<double> errors =
      log_errors(proposals_, indices_up_to(length(chains_)), level.tempering);
  std::vector<int> accepted;
  for (int k = 0; k < length(chains_); ++k) {
    const double uniform = source_.uniform();
    const auto accepts = [&](double score) {
      return uniform < std::exp(score - chains_[k].log_score);
    };
    // The excess is at most the whole bound, so most rejections do not need the mixture's density.
    if (!accepts(errors[k])) continue;
    Particle& proposal = proposals_[k];
    proposal.log_ratio = task_.split.mixture->log_ratio(proposal.packet);
    proposal.log_score = task_.split.log_excess(errors[k], proposal.log_ratio);
    if (!accepts(proposal.log_score)) continue;
    std::swap(chains_[k], proposals_[k]);
    accepted.push_back(k);
  }
  if (adapt) {
    const double acceptance = 1.0 * length(accepted) / length(chains_);
    double& step = level.steps[leader];
    step = std::min(step * std::exp(2 * (acceptance - wanted_acceptance)), 1.0);
  }
  return accepted;
}

void Population::begin_level() {
  log_chain_weights_.assign(task_.effort.chains, -infinity);
  log_total_weight_ = -infinity;
  survivors_.resize(task_.effort.chains);
}

// Offers the chains' current states as survivors. This is reservoir sampling: each survivor is one
// of all the states offered so far, picked in proportion to its weight. So only one survivor per
// chain is ever stored.
void Population::offer_states(const std::vector<double>& next_scores,
                              const std::vector<double>& log_weights) {
  const double largest = *std::max_element(log_weights.begin(), log_weights.end());
  if (largest == -infinity) return;
  const int count = length(chains_);
  std::vector<double> weights(count);
  double sum = 0;
  for (int k = 0; k < count; ++k) {
    sum += weights[k] = std::exp(log_weights[k] - largest);
    log_chain_weights_[k] = log_add(log_chain_weights_[k], log_weights[k]);
  }
  const double log_sum = largest + std::log(sum);
  log_total_weight_ = log_add(log_total_weight_, log_sum);

  // The new states replace their share of the survivors. Systematic resampling picks the new
  // states, and a partial shuffle picks the distinct survivors that they replace.
  const double mean_replaced = count * std::min(std::exp(log_sum - log_total_weight_), 1.0);
  double position = source_.uniform();
  const int replaced = std::min(static_cast<int>(mean_replaced + source_.uniform()), count);
  std::vector<int> slots = indices_up_to(count);
  for (int k = 0, done = 0; k < count; ++k) {
    position += replaced * weights[k] / sum;
    for (; done < replaced && position >= done + 1; ++done) {
      std::swap(slots[done], slots[done + static_cast<int>(source_.uniform() * (count - done))]);
      Particle& survivor = survivors_[slots[done]];
      survivor = chains_[k];
      survivor.log_score = next_scores[k];
    }
  }
}

// Returns the log of the mean weight, after each chain has offered `offers` states.
double Population::end_level(int offers) {
  if (log_total_weight_ == -infinity) return -infinity;
  double squares = 0;
  for (const double log_weight : log_chain_weights_)
    squares += std::exp(2 * (log_weight - log_total_weight_));
  level_variance_ = squares - 1.0 / length(log_chain_weights_);
  return log_total_weight_ - std::log(1.0 * offers * length(log_chain_weights_));
}

}  // namespace syncbound::detail
