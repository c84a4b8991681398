#include "sampling/tilted/elite_sample.hpp"

#include <algorithm>
#include <numeric>

namespace syncbound::detail {
namespace {

constexpr double max_elite_groups = 8192;  // This bounds the time of a fit.
// As the prior in a component's fit, all the failures together count as this many packets.
constexpr double elite_prior_packets = 12;
// This lets a component be fitted even if it drew none of the failures.
constexpr double min_prior_responsibility = 1e-9;
// A histogram keeps the rest of its prior, as a defence.
constexpr double max_histogram_trust = 0.8;

// The decisive blocks get this weight, or the weight of 0.8 blocks per packet if that is less.
constexpr double decisive_block_weight = 0.1;
constexpr double decisive_blocks_per_packet = 0.8;
// Decisive blocks that need a false lock on data are the hardest to draw. So where there are data,
// they also get this multiple of the square root of their share of the failures.
constexpr double decisive_false_lock_weight = 0.7;
// The largest weights among the decisive blocks are clipped: a quarter of them, up to this many.
constexpr int max_clipped_decisive_blocks = 20;

EliteGroup elite_group_at(const TiltedTrial& trial, int packet, std::size_t group, double weight) {
  const DrawRecords& drawn = trial.records[packet / batch_size];
  const std::size_t lane = packet % batch_size;
  const Block block = trial.batches[packet / batch_size].batch.get(group * batch_size + lane);
  return {&drawn.records[DrawRecords::record_index(group) + lane],
          &drawn.features[DrawRecords::feature_index(group) + lane], block.timing_error, weight};
}

}  // namespace

EliteSample::EliteSample(const TiltedPoint& point, const TiltedTrial& trial, double decisive)
    : blocks_per_group_(point.model.blocks) {
  add_failures(trial, point.groups());
  if (point.pooled()) add_decisive_blocks(point, trial, decisive);
}

// The groups of a packet share its weight. Light groups are thinned out by systematic resampling,
// and those that stay take the weight of the others.
void EliteSample::add_failures(const TiltedTrial& trial, int groups) {
  const double lightest = 1 / std::min(2.0 * trial.size(), max_elite_groups);
  double position = lightest / 2;
  double squares = 0;  // Its inverse is the effective number of failures.
  for (int packet = 0; packet < trial.size(); ++packet) {
    squares += square(trial.weights[packet]);
    const double weight = trial.weights[packet] / groups;
    for (int group = 0; group < groups; ++group) {
      position += std::min(weight, lightest);
      if (position >= lightest) {
        position -= lightest;
        groups_.push_back(elite_group_at(trial, packet, group, std::max(weight, lightest)));
      }
    }
  }
  prior_responsibility_ = elite_prior_packets * squares / groups;
}

// Adds the worst block of each packet, if that block is decisive.
void EliteSample::add_decisive_blocks(const TiltedPoint& point, const TiltedTrial& trial,
                                      double decisive) {
  const int groups = point.groups();
  std::vector<EliteGroup> blocks;
  std::vector<double> log_terms;
  double share = 0;  // of the failures
  for (int packet = 0; packet < trial.size(); ++packet) {
    const float* records = &trial.records[packet / batch_size].records[packet % batch_size];
    const auto cumulant = [&](int group) {
      return records[DrawRecords::record_index(group, record_cumulant)];
    };
    int worst = 0;
    for (int group = 1; group < groups; ++group) {
      if (cumulant(group) > cumulant(worst)) worst = group;
    }
    if (cumulant(worst) > decisive) {
      blocks.push_back(elite_group_at(trial, packet, worst, 0));
      log_terms.push_back(trial.log_terms[packet]);
      share += trial.weights[packet];
    }
  }
  if (blocks.empty()) return;

  const double for_data = point.model.data_symbols > 0 ? decisive_false_lock_weight : 0;
  const double total = std::min(decisive_block_weight, decisive_blocks_per_packet / groups) +
                       for_data * std::sqrt(share);
  const std::vector<double> weights =
      clipped_weights(log_terms, std::min(max_clipped_decisive_blocks, length(blocks) / 4));
  for (int k = 0; k < length(blocks); ++k) {
    if (weights[k] * length(blocks) > 1 / max_elite_groups)
      groups_.emplace_back(blocks[k]).weight = weights[k] * total;
  }
}

double EliteSample::sum(const Function& function) const {
  double total = 0;
  for (const EliteGroup& group : groups_) total += group.weight * function(group);
  return total;
}

std::vector<double> EliteSample::weights_for(const Function& responsibility,
                                             bool with_prior) const {
  const double prior = with_prior ? prior_responsibility_ : min_prior_responsibility;
  std::vector<double> weights;
  weights.reserve(groups_.size());
  for (const EliteGroup& group : groups_)
    weights.push_back((prior + responsibility(group)) * group.weight);
  return weights;
}

std::vector<GainFeatures> EliteSample::resample(const std::vector<double>& weights,
                                                int count) const {
  const double spacing =
      std::accumulate(weights.begin(), weights.end(), 0.0) * blocks_per_group_ / count;
  std::vector<GainFeatures> blocks;
  double position = spacing / 2;
  for (int k = 0; k < length(groups_); ++k) {
    for (int block = 0; block < blocks_per_group_; ++block) {
      position += weights[k];
      while (position >= spacing) {
        position -= spacing;
        GainFeatures& features = blocks.emplace_back();
        for (int index = 0; index < feature_count; ++index)
          features[index] = groups_[k].feature(block, index);
      }
    }
  }
  return blocks;
}

std::vector<double> EliteSample::histogram(const std::vector<double>& weights,
                                           const std::vector<double>& prior, RecordRow row) const {
  std::vector<double> found(prior.size());
  double total = 0;
  double squares = 0;
  for (int k = 0; k < length(groups_); ++k) {
    const auto bin = static_cast<int>(groups_[k].record(row));
    if (bin < 0) continue;
    found[bin] += weights[k];
    total += weights[k];
    squares += square(weights[k]);
  }
  if (!(squares > 0)) return prior;
  // This is James-Stein shrinkage. Noise alone gives a chi-square of about the number of bins.
  double chi_square = 0;
  for (int bin = 0; bin < length(prior); ++bin) {
    found[bin] /= total;
    if (prior[bin] > 0)
      chi_square += square(found[bin] - prior[bin]) / prior[bin] * total * total / squares;
  }
  const double trust =
      max_histogram_trust * std::max(0.0, 1 - 2 * length(prior) / std::max(chi_square, 1.0));
  for (int bin = 0; bin < length(prior); ++bin)
    found[bin] = trust * found[bin] + (1 - trust) * prior[bin];
  return found;
}

}  // namespace syncbound::detail
