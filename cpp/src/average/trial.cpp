#include "average/trial.hpp"

#include <algorithm>

namespace syncbound::detail {

Crew::Crew(const Scene& scene, const Design& design, Bound bound, Workers& workers)
    : scene_(&scene),
      design_(&design),
      bound_(std::move(bound)),
      workers_(&workers),
      members_(workers.count()) {}

void Crew::run(std::int64_t tasks, const Task& task) {
  for (const auto& member : members_) {
    if (member) member->fresh = false;
  }
  const auto with_member = [&](std::int64_t index, int worker) {
    std::unique_ptr<Member>& member = members_[worker];
    if (!member) {
      member = std::make_unique<Member>(
          Member{Sampler(*scene_, *design_, *workers_), Scorer(bound_, *workers_),
                 Drawn(scene_->link.blocks, scene_->groups(), false)});
    }
    if (!member->fresh) member->sampler.refresh();
    member->fresh = true;
    task(index, *member);
  };
  workers_->run(tasks, with_member, Sampler::bytes(*scene_));
}

Trial::Trial(const Scene& scene, const Design& design, Crew& crew, int packets,
             const Random& random) {
  const int unit = Sampler::unit_size(scene, design);
  const auto units = static_cast<int>(divide_up(packets, unit));
  batches.assign(units * unit / batch_size, Drawn(0, 0, false));
  log_terms.resize(std::size_t{1} * units * unit);
  zetas.resize(log_terms.size());
  crew.run(units, [&](std::int64_t index, Crew::Member& member) {
    Random own = random.split(index);
    member.sampler.start_unit(own.split(0), unit, true);
    for (std::int64_t first = index * unit; first < (index + 1) * unit; first += batch_size) {
      Drawn& drawn = batches[first / batch_size] = Drawn(scene.link.blocks, scene.groups(), true);
      member.sampler.next(drawn);
      const Scores scores =
          member.scorer.score(drawn.batch, batch_size, design.s, design.guess, own);
      for (int lane = 0; lane < batch_size; ++lane) {
        log_terms[first + lane] = std::max(drawn.log_weight[lane] + scores.log_error[lane], -1e30);
        zetas[first + lane] = scores.zeta[lane];
      }
    }
    crew.workers().advance(unit);
  });

  const double largest = *std::max_element(log_terms.begin(), log_terms.end());
  double sum = 0;
  double squares = 0;
  double unit_squares = 0;
  for (int first = 0; first < size(); first += unit) {
    double unit_sum = 0;
    for (int k = first; k < first + unit; ++k) {
      const double term = std::exp(log_terms[k] - largest);
      unit_sum += term;
      squares += term * term;
    }
    sum += unit_sum;
    unit_squares += unit_sum * unit_sum;
  }
  rough = {std::min(largest + std::log(sum / size()), 0.0),
           std::sqrt(std::max(unit_squares / (sum * sum) - 1.0 / units, 0.0)), sum * sum / squares};
  // The packets of a pool may all owe their failure to one block.
  rough.failures = std::min(rough.failures, 3 / square(rough.error));
  if (rough.failures < 100) {
    emphasis = clipped_weights(log_terms, rough.failures < 40 ? std::min(40, size() / 4) : 4);
    return;
  }
  // The largest terms make most of the variance, so once there are enough they count for more.
  std::vector<double> stressed = log_terms;
  for (double& log_term : stressed) log_term *= 1.35;
  emphasis = clipped_weights(stressed, 12);
}

std::vector<double> clipped_weights(const std::vector<double>& logs, int clipped) {
  std::vector<double> weights = logs;
  std::nth_element(weights.begin(), weights.begin() + clipped, weights.end(), std::greater<>());
  const double ceiling = weights[clipped];
  double total = 0;
  for (int k = 0; k < length(logs); ++k)
    total += weights[k] = std::exp(std::min(logs[k] - ceiling, 0.0));
  for (double& weight : weights) weight /= total;
  return weights;
}

}  // namespace syncbound::detail
