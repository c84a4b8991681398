#include "sampling/tilted/elite_sample.hpp"

#include <algorithm>
#include <numeric>

namespace syncbound::detail {
namespace {

constexpr double most_members = 8192;  // It bounds the time of a fit.
constexpr double prior_packets = 12;   // what all failures count for, in each component's fit
constexpr double least_prior = 1e-9;   // for a component that has no failures of its own
constexpr double most_trust = 0.8;     // A histogram keeps the rest of its prior, as a defence.

// The weight of decisive blocks, or that of nearly one block a packet if it is less. Those that
// need look-alike data are the hardest to hit, and get more, by their share's root.
constexpr double decisive_weight = 0.1;
constexpr double decisive_a_packet = 0.8;
constexpr double false_lock_weight = 0.7;
constexpr int clipped_decisive = 20;

// Before they are given a weight.
struct DecisiveBlocks {
  std::vector<EliteSample::Member> members;
  std::vector<double> log_terms;
  double share = 0;

  void add(const EliteSample::Member& member, const TiltedTrial& trial, int packet) {
    members.push_back(member);
    log_terms.push_back(trial.log_terms[packet]);
    share += trial.weights[packet];
  }

  void append(double weight, std::vector<EliteSample::Member>& all) const {
    if (members.empty()) return;
    const std::vector<double> weights =
        clipped_weights(log_terms, std::min(clipped_decisive, length(members) / 4));
    for (int k = 0; k < length(members); ++k) {
      if (weights[k] * length(members) > 1 / most_members)
        all.emplace_back(members[k]).weight = weights[k] * weight;
    }
  }
};

}  // namespace

EliteSample::EliteSample(const TiltedPoint& point, const TiltedTrial& trial, double decisive)
    : blocks_(point.model.blocks) {
  const int groups = point.groups();
  const auto member_at = [&](int packet, std::size_t group, double weight) -> Member {
    const DrawRecords& draws = trial.records[packet / batch_size];
    const std::size_t lane = packet % batch_size;
    const Block block = trial.batches[packet / batch_size].batch.get(group * batch_size + lane);
    return {&draws.records[group * record_count * batch_size + lane],
            &draws.features[group * feature_count * batch_size + lane], block.timing_error, weight};
  };
  DecisiveBlocks decisive_blocks;
  const double lightest = 1 / std::min(2.0 * trial.size(), most_members);
  double position = lightest / 2;
  double squares = 0;
  for (int packet = 0; packet < trial.size(); ++packet) {
    squares += square(trial.weights[packet]);
    // Light groups are thinned out, and those that stay take the weight of the others.
    const double weight = trial.weights[packet] / groups;
    const Member first = member_at(packet, 0, 0);
    const auto cumulant = [&](int group) {
      return first.record(group * record_count + record_cumulant);
    };
    int worst = 0;
    for (int group = 0; group < groups; ++group) {
      position += std::min(weight, lightest);
      if (position >= lightest) {
        position -= lightest;
        members_.push_back(member_at(packet, group, std::max(weight, lightest)));
      }
      if (cumulant(group) > cumulant(worst)) worst = group;
    }
    if (groups > 1 && cumulant(worst) > decisive)
      decisive_blocks.add(member_at(packet, worst, 0), trial, packet);
  }
  prior_ = prior_packets * squares / groups;

  const double for_data = point.model.data_symbols > 0 ? false_lock_weight : 0;
  decisive_blocks.append(std::min(decisive_weight, decisive_a_packet / groups) +
                             for_data * std::sqrt(decisive_blocks.share),
                         members_);
}

double EliteSample::sum(const Function& function) const {
  double total = 0;
  for (const Member& member : members_) total += member.weight * function(member);
  return total;
}

std::vector<double> EliteSample::weights_for(const Function& responsibility,
                                             bool with_prior) const {
  std::vector<double> weights;
  weights.reserve(members_.size());
  for (const Member& member : members_)
    weights.push_back(((with_prior ? prior_ : least_prior) + responsibility(member)) *
                      member.weight);
  return weights;
}

std::vector<Features> EliteSample::resample(const std::vector<double>& weights, int count) const {
  const double spacing = std::accumulate(weights.begin(), weights.end(), 0.0) * blocks_ / count;
  std::vector<Features> blocks;
  double position = spacing / 2;
  for (int k = 0; k < length(members_); ++k) {
    for (int block = 0; block < blocks_; ++block) {
      position += weights[k];
      while (position >= spacing) {
        position -= spacing;
        Features& features = blocks.emplace_back();
        for (int index = 0; index < feature_count; ++index)
          features[index] = members_[k].feature(block, index);
      }
    }
  }
  return blocks;
}

std::vector<double> EliteSample::histogram(const std::vector<double>& weights,
                                           const std::vector<double>& prior,
                                           const Function& bin_of) const {
  std::vector<double> found(prior.size());
  double total = 0;
  double squares = 0;
  for (int k = 0; k < length(members_); ++k) {
    const auto bin = static_cast<int>(bin_of(members_[k]));
    if (bin < 0) continue;
    found[bin] += weights[k];
    total += weights[k];
    squares += square(weights[k]);
  }
  if (!(squares > 0)) return prior;
  // James and Stein's shrinkage: noise alone gives a chi-square of about the number of bins.
  double chi_square = 0;
  for (int bin = 0; bin < length(prior); ++bin) {
    found[bin] /= total;
    if (prior[bin] > 0)
      chi_square += square(found[bin] - prior[bin]) / prior[bin] * total * total / squares;
  }
  const double trust =
      most_trust * std::max(0.0, 1 - 2 * length(prior) / std::max(chi_square, 1.0));
  for (int bin = 0; bin < length(prior); ++bin)
    found[bin] = trust * found[bin] + (1 - trust) * prior[bin];
  return found;
}

}  // namespace syncbound::detail
