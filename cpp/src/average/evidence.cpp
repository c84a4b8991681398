#include "average/evidence.hpp"

#include <algorithm>
#include <numeric>

namespace syncbound::detail {

Evidence::Evidence(const Scene& scene, const Trial& trial, double jump_harm) : scene_(scene) {
  const int groups = scene.groups();
  const auto group_at = [&](int packet, std::size_t group, double weight) -> Group {
    const Drawn& drawn = trial.batches[packet / batch_size];
    const std::size_t lane = packet % batch_size;
    return {&drawn.records[group * record_count * batch_size + lane],
            &drawn.features[group * feature_count * batch_size + lane],
            drawn.batch.get(group * batch_size + lane).timing_error, weight};
  };
  const std::vector<double>& emphasis = trial.emphasis;
  std::vector<double> jump_terms;
  std::vector<Group> jumps;
  double jump_share = 0;
  const double lightest = 1 / std::min(2.0 * trial.size(), 8192.0);
  double position = lightest / 2;
  double squares = 0;
  for (int packet = 0; packet < trial.size(); ++packet) {
    squares += square(emphasis[packet]);
    // Light groups are thinned out, and those that stay take the weight of the others.
    const double weight = emphasis[packet] / groups;
    const float* harms = group_at(packet, 0, 0).records + std::ptrdiff_t{record_harm} * batch_size;
    int worst = 0;
    for (int index = 0; index < groups; ++index) {
      position += std::min(weight, lightest);
      if (position >= lightest) {
        position -= lightest;
        groups_.push_back(group_at(packet, index, std::max(weight, lightest)));
      }
      if (read(harms, index * record_count) > read(harms, worst * record_count)) worst = index;
    }
    if (groups > 1 && read(harms, worst * record_count) > jump_harm) {
      jumps.push_back(group_at(packet, worst, 0));
      jump_share += emphasis[packet];
      jump_terms.push_back(trial.log_terms[packet]);
    }
  }
  effective_packets_ = 1 / squares;

  if (jumps.empty()) return;
  // Jumps that need look-alike data are the hardest to hit, and get far more than their share.
  const double mass = std::min(0.1, 0.8 / groups) +
                      (scene.model.data_symbols > 0 ? 0.7 * std::sqrt(jump_share) : 0);
  const std::vector<double> weights = clipped_weights(jump_terms, std::min(20, length(jumps) / 4));
  for (int k = 0; k < length(jumps); ++k) {
    jumps[k].weight = weights[k] * mass;
    groups_.push_back(jumps[k]);
  }
}

double Evidence::share(int recipe) const {
  double sum = 0;
  for (const Group& group : groups_) sum += group.weight * read(group.records, recipe);
  return sum;
}

std::vector<double> Evidence::weights_for(int first, int last) const {
  const double prior = 12 / effective_packets_ / scene_.groups();
  std::vector<double> weights;
  weights.reserve(groups_.size());
  for (const Group& group : groups_) {
    double share = prior;
    for (int r = first; r <= last; ++r) share += read(group.records, r);
    weights.push_back(share * group.weight);
  }
  return weights;
}

std::vector<Features> Evidence::resample(const std::vector<double>& weights, int count) const {
  const double spacing =
      std::accumulate(weights.begin(), weights.end(), 0.0) * scene_.model.blocks / count;
  std::vector<Features> blocks;
  double position = spacing / 2;
  for (int k = 0; k < length(groups_); ++k) {
    for (int block = 0; block < scene_.model.blocks; ++block) {
      position += weights[k];
      while (position >= spacing) {
        position -= spacing;
        Features& features = blocks.emplace_back();
        for (int index = 0; index < feature_count; ++index) {
          features[index] =
              static_cast<float>(read(groups_[k].features, block * feature_count + index));
        }
      }
    }
  }
  return blocks;
}

std::vector<double> Evidence::histogram(const std::vector<double>& weights,
                                        const std::vector<double>& prior, GroupRecord record,
                                        const std::function<int(int)>& bin_of) const {
  std::vector<double> found(prior.size());
  double total = 0;
  double squares = 0;
  for (int k = 0; k < length(groups_); ++k) {
    found[bin_of(static_cast<int>(read(groups_[k].records, record)))] += weights[k];
    total += weights[k];
    squares += square(weights[k]);
  }
  // James and Stein's shrinkage: noise alone gives a chi-square of about the number of bins.
  double chi_square = 0;
  for (int bin = 0; bin < length(prior); ++bin) {
    found[bin] /= total;
    if (prior[bin] > 0)
      chi_square += square(found[bin] - prior[bin]) / prior[bin] * total * total / squares;
  }
  const double trust = 0.8 * std::max(0.0, 1 - 2 * length(prior) / std::max(chi_square, 1.0));
  for (int bin = 0; bin < length(prior); ++bin)
    found[bin] = trust * found[bin] + (1 - trust) * prior[bin];
  return found;
}

std::vector<double> Evidence::slips_by_lag(int lags) const {
  std::vector<double> weights(lags);
  for (const Group& group : groups_) {
    if (group.timing_error <= 0.75) continue;
    const double tilted = read(group.records, recipe_look_alike) + read(group.records, max_recipes);
    weights[std::min(static_cast<int>(std::lround(group.timing_error)), lags - 1)] +=
        group.weight * tilted;
  }
  return weights;
}

double Evidence::typical_strength() const {
  const double amplitude = double{scene_.model.root_snr} * scene_.model.root_pilots;
  double sum = 0;
  double total = 0;
  for (const Group& group : groups_) {
    double energy = 1;
    for (int block = 0; block < scene_.model.blocks; ++block) {
      energy += square(amplitude * read(group.features, block * feature_count + feature_norm));
    }
    sum += group.weight * std::log(static_cast<float>(std::min(energy, 1e30)));
    total += group.weight;
  }
  return std::exp(sum / total);
}

}  // namespace syncbound::detail
