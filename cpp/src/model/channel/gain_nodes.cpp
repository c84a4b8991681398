#include "model/channel/gain_nodes.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace syncbound::detail {
namespace {

// Distances are in units of the noise's amplitude. A symbol's loss bends where its sample crosses a
// decision boundary, and a run may move the sample this far.
constexpr float widest_bend = 1.2F;
// At a margin m, errors have a probability of about exp(-m^2). Over a run, that exponent may change
// by this much.
constexpr float most_exponent_change = 3;
// A symbol is safe if its exponent is this much further out than that of the block's worst symbol.
// Its run may then use up this part of its margin.
constexpr float safe_exponent = 8;
constexpr float safe_part_of_margin = 0.4F;
// A large mismatch makes the loss nearly linear, and may change by this part of itself.
constexpr float part_of_mismatch = 0.15F;
// At a low SNR, the loss is a smooth function of the gains, which may change by this part of
// themselves. In a deep fade, the part applies to this fraction of the block's typical gain.
constexpr float part_of_gain = 0.5F;
constexpr float deep_fade = 0.3F;

float magnitude(Pair<float> z) { return std::sqrt(z.re * z.re + z.im * z.im); }

}  // namespace

GainRule::GainRule(std::vector<int> data_indices, const Alphabet& alphabet, double amplitude)
    : indices_(std::move(data_indices)),
      gaussian_(alphabet.gaussian()),
      radius_(static_cast<float>(amplitude * alphabet.radius)),
      half_distance_(static_cast<float>(amplitude * alphabet.least_distance / 2)),
      symbols_(indices_.size()) {}

GainRule::Reach GainRule::reach_from(const Symbol& symbol) const {
  const float margin = symbol.margin;
  const bool safe = margin * margin > least_margin_ * least_margin_ + safe_exponent;
  const float bend =
      safe ? safe_part_of_margin * margin
           : most_exponent_change / std::max(2 * margin, most_exponent_change / widest_bend);
  const float mismatch = magnitude(symbol.mismatch);
  const float relative = part_of_gain * std::max({symbol.estimate, mismatch, least_scale_});
  const float linear = part_of_mismatch * mismatch;
  // Gaussian symbols have no decision boundaries, and their MGF has a pole near a mismatch of 1.
  if (gaussian_) return {relative, std::min(relative, std::max(bend / 2 / radius_, linear))};
  return {std::min(relative, std::max(bend / half_distance_, linear)),
          std::min(relative, std::max(bend / radius_, linear))};
}

// The nodes lie on either side of the run's mean. Each coordinate keeps its variance, and its sign
// relative to the coordinate that varies most.
void GainRule::add_run(const Symbol* symbols, int count, std::vector<GainNode>& nodes) {
  // The coordinates are the estimate and the two parts of the mismatch.
  const auto point_of = [](const Symbol& symbol) {
    return Eigen::Array4f(symbol.estimate, symbol.mismatch.re, symbol.mismatch.im, symbol.margin);
  };
  const auto next_coordinates = [](const Eigen::Array4f& x) {
    return Eigen::Array4f(x[1], x[2], x[0], 0);
  };
  const Eigen::Array4f origin = point_of(symbols[0]);
  Eigen::Array4f mean = Eigen::Array4f::Zero();
  Eigen::Array4f variances = Eigen::Array4f::Zero();
  Eigen::Array4f with_next = Eigen::Array4f::Zero();  // each coordinate's covariance with the next
  for (int k = 1; k < count; ++k) {
    const Eigen::Array4f point = point_of(symbols[k]) - origin;
    mean += point;
    variances += point.square();
    with_next += point * next_coordinates(point);
  }
  mean /= static_cast<float>(count);
  variances = (variances / static_cast<float>(count) - mean.square()).max(0.0F);
  with_next = with_next / static_cast<float>(count) - mean * next_coordinates(mean);
  int leading = 0;
  const float largest_variance = variances.head<3>().maxCoeff(&leading);
  Eigen::Array4f deviations = variances.sqrt();
  const int after = (leading + 1) % 3;
  const int before = (leading + 2) % 3;
  deviations[after] = std::copysign(deviations[after], with_next[leading]);
  deviations[before] = std::copysign(deviations[before], with_next[before]);

  const auto add = [&](int own, float distance) {
    const Eigen::Array4f point = origin + mean + distance * deviations;
    nodes.push_back({own, std::max(point[0], 0.0F), {point[0] + point[1], point[2]}});
  };
  if (count == 1 || largest_variance == 0) {
    add(count, 0);
    return;
  }
  const int half = count / 2;
  const float ratio = std::sqrt(static_cast<float>(count - half) / static_cast<float>(half));
  add(half, -ratio);
  add(count - half, 1 / ratio);
}

void GainRule::find_nodes(const SymbolGains& block, std::vector<GainNode>& nodes) {
  // The ISI is at most about twice the timing error.
  const auto isi = static_cast<float>(2 * std::min(std::abs(block.timing_error), 1.0));
  const int count = length(indices_);
  float total = 0;
  least_margin_ = std::numeric_limits<float>::max();
  for (int k = 0; k < count; ++k) {
    const float estimate = block.estimates[indices_[k]];
    const Pair<float> gain = block.gains.at(0, indices_[k]);
    const Pair<float> mismatch = {gain.re - estimate, gain.im};
    const float distortion = radius_ * (magnitude(mismatch) + isi * estimate);
    const float margin = gaussian_ ? 0 : std::max(half_distance_ * estimate - distortion, 0.0F);
    symbols_[k] = {estimate, mismatch, margin};
    least_margin_ = std::min(least_margin_, margin);
    total += estimate;
  }
  least_scale_ = deep_fade * std::min(total / static_cast<float>(count), 1 / radius_);

  nodes.clear();
  for (int first = 0, end = 1; first < count; first = end++) {
    const Symbol& start = symbols_[first];
    const Reach reach = reach_from(start);
    const auto within_reach = [&](const Symbol& symbol) {
      const float re = symbol.mismatch.re - start.mismatch.re;
      const float im = symbol.mismatch.im - start.mismatch.im;
      return std::abs(symbol.estimate - start.estimate) <= reach.estimate &&
             re * re + im * im <= reach.mismatch * reach.mismatch;
    };
    while (end < count && within_reach(symbols_[end])) ++end;
    add_run(&start, end - first, nodes);
  }
}

}  // namespace syncbound::detail
