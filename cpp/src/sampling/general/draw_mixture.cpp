#include "sampling/general/draw_mixture.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// Each fit multiplies the older failures' counts by this, and forgets those below the least count.
constexpr double memory_per_fit = 0.75;
constexpr double least_failure_count = 0.04;

// The FadeMixture keeps a share of the draws, for the failures that no member covers. A block's
// shares must be the fitted ones, because their errors multiply over the blocks.
constexpr FittedMixture::Limits packet_limits = {10, 0.15, 0.7};
constexpr FittedMixture::Limits block_limits = {6, 0.01, 1};
// With more blocks, the fit would take longer than the draws.
constexpr int most_fitted_blocks = 32;

// The share of the draws by block: its start in a fit, its maximum, and the value below which such
// draws are dropped.
constexpr double first_by_block_share = 0.5;
constexpr double most_by_block_share = 0.75;
constexpr double least_by_block_share = 0.1;
constexpr int by_block_fitting_steps = 8;

}  // namespace

DrawMixture::DrawMixture(const Link& link, const PacketShape& shape)
    : DrawMixture(link, shape, PacketFeatures(link, shape)) {}

DrawMixture::DrawMixture(const Link& link, const PacketShape& shape, const PacketFeatures& features)
    : block_count_(link.blocks),
      fades_(shape.fading),
      packets_({features, link, link.blocks}, packet_limits) {
  if (can_learn() && link.blocks > 1 && link.blocks <= most_fitted_blocks)
    blocks_.emplace(GaussianFamily(features, link, 1), block_limits);
}

PacketSummary DrawMixture::summary(const Packet& packet) const {
  PacketSummary result = {fades_.powers(packet), {}, {}};
  if (can_learn()) result.of_packet = packets_.family().statistics(packet);
  if (blocks_) result.of_blocks = blocks_->family().statistics(packet);
  return result;
}

void DrawMixture::tilt(Packet& packet, NormalSource& source) const {
  if (blocks_ && source.uniform() < by_block_share_) {
    for (int block = 0; block < block_count_; ++block) blocks_->tilt(packet, block, source);
  } else if (!packets_.tilt(packet, 0, source)) {
    fades_.tilt(packet, source);
  }
}

double DrawMixture::log_ratio(const Packet& packet) const {
  double whole = fades_.log_ratio(fades_.powers(packet));
  if (!packets_.empty())
    whole = packets_.log_ratios(packets_.family().statistics(packet),
                                Eigen::VectorXd::Constant(1, whole))[0];
  if (!blocks_ || by_block_share_ == 0) return whole;
  const double by_block =
      blocks_->log_ratios(blocks_->family().statistics(packet), Eigen::VectorXd::Zero(block_count_))
          .sum();
  return log_add(std::log1p(-by_block_share_) + whole, std::log(by_block_share_) + by_block);
}

void DrawMixture::forget(double factor) {
  for (CountedFailure& failure : failures_) failure.count *= factor;
  const auto is_negligible = [](const CountedFailure& failure) {
    return failure.count < least_failure_count;
  };
  failures_.erase(std::remove_if(failures_.begin(), failures_.end(), is_negligible),
                  failures_.end());
}

void DrawMixture::learn(std::vector<CountedFailure> failures) {
  forget(memory_per_fit);
  const int older = length(failures_);
  std::move(failures.begin(), failures.end(), std::back_inserter(failures_));
  forget(1);
  const int count = length(failures_);
  if (count == older) return;
  FitSample sample = {Eigen::MatrixXd(packets_.family().mirror().size(), count),
                      Eigen::VectorXd(count), Eigen::VectorXd(count), 1, count - older};
  for (int k = 0; k < count; ++k) {
    sample.statistics.col(k) = failures_[k].summary.of_packet;
    sample.base_ratios[k] = fades_.log_ratio(failures_[k].summary.powers);
    sample.counts[k] = failures_[k].count;
  }
  packets_.fit(sample);
  if (blocks_) fit_blocks(*blocks_, sample);
}

// Both mixtures are fitted to all the failures. They then share the draws by how well they fit.
void DrawMixture::fit_blocks(FittedMixture& blocks, const FitSample& packets) {
  const Eigen::Index items = packets.counts.size() * block_count_;
  FitSample sample = {Eigen::MatrixXd(blocks.family().mirror().size(), items),
                      Eigen::VectorXd::Zero(items), Eigen::VectorXd(items), block_count_,
                      packets.newest_failures};
  for (Eigen::Index k = 0; k < length(failures_); ++k) {
    sample.statistics.middleCols(k * block_count_, block_count_) = failures_[k].summary.of_blocks;
    sample.counts.segment(k * block_count_, block_count_).setConstant(failures_[k].count);
  }
  blocks.fit(sample);

  const Eigen::VectorXd of_blocks = blocks.log_ratios(sample.statistics, sample.base_ratios);
  const Eigen::ArrayXd log_odds =
      Eigen::MatrixXd::Map(of_blocks.data(), block_count_, length(failures_))
          .colwise()
          .sum()
          .transpose() -
      packets_.log_ratios(packets.statistics, packets.base_ratios);
  const Eigen::ArrayXd inverse_odds = (-log_odds).exp();
  by_block_share_ = first_by_block_share;
  for (int step = 0; step < by_block_fitting_steps; ++step) {
    const double fitted =
        (packets.counts.array() / (1 + (1 / by_block_share_ - 1) * inverse_odds)).sum() /
        packets.counts.sum();
    by_block_share_ = std::clamp(fitted, least_by_block_share / 2, most_by_block_share);
  }
  if (blocks.empty() || by_block_share_ < least_by_block_share) by_block_share_ = 0;
}

}  // namespace syncbound::detail
