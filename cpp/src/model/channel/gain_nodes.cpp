#include "model/channel/gain_nodes.hpp"

#include <algorithm>
#include <array>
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

// The noise's variance may change by this part of itself, if the exponent allows.
constexpr float part_of_noise = 0.5F;

// So few nodes are not worth merging.
constexpr int few_nodes = 16;

float magnitude(Pair<float> z) { return std::sqrt(z.re * z.re + z.im * z.im); }

}  // namespace

GainRule::GainRule(std::vector<int> data_indices, const Alphabet& alphabet, double amplitude,
                   bool is_grid)
    : indices_(std::move(data_indices)),
      gaussian_(alphabet.gaussian()),
      radius_(static_cast<float>(amplitude * alphabet.radius)),
      half_distance_(static_cast<float>(amplitude * alphabet.least_distance / 2)),
      symbols_(indices_.size()) {
  if (is_grid) clusters_.emplace();
}

GainRule::Symbol GainRule::symbol_of(const GainNode& node) const {
  const Pair<float> mismatch = {node.gain.re - node.estimate, node.gain.im};
  const float distortion = radius_ * (magnitude(mismatch) + isi_ * node.estimate);
  float margin = gaussian_ ? 0 : std::max(half_distance_ * node.estimate - distortion, 0.0F);
  if (node.noise != 1) margin /= std::sqrt(node.noise);
  return {node.estimate, mismatch, margin, node.noise};
}

GainReach GainRule::reach_from(const Symbol& symbol) const {
  const float margin = symbol.margin;
  const bool safe = margin * margin > least_margin_ * least_margin_ + safe_exponent;
  const float bend =
      std::sqrt(symbol.noise) *
      (safe ? safe_part_of_margin * margin
            : most_exponent_change / std::max(2 * margin, most_exponent_change / widest_bend));
  const float noise = symbol.noise * most_exponent_change /
                      std::max(safe ? 0 : margin * margin, most_exponent_change / part_of_noise);
  const float mismatch = magnitude(symbol.mismatch);
  const float relative = part_of_gain * std::max({symbol.estimate, mismatch, least_scale_});
  const float linear = part_of_mismatch * mismatch;
  // Gaussian symbols have no decision boundaries, and their MGF has a pole near a mismatch of 1.
  if (gaussian_) return {relative, std::min(relative, std::max(bend / 2 / radius_, linear)), noise};
  return {std::min(relative, std::max(bend / half_distance_, linear)),
          std::min(relative, std::max(bend / radius_, linear)), noise};
}

// The nodes lie on either side of the run's mean. Each coordinate keeps its variance, and its sign
// relative to the coordinate that varies most.
void GainRule::add_run(const Symbol* symbols, int count, std::vector<GainNode>& nodes) {
  // The coordinates are the estimate and the two parts of the mismatch.
  using Point = std::array<float, 3>;
  const Symbol& origin = symbols[0];
  Point mean{};
  Point variances{};
  Point with_next{};  // each coordinate's covariance with the next, and the last's with the first
  float mean_noise = 0;
  float noise_with_estimate = 0;
  for (int k = 1; k < count; ++k) {
    const float a = symbols[k].estimate - origin.estimate;
    const float b = symbols[k].mismatch.re - origin.mismatch.re;
    const float c = symbols[k].mismatch.im - origin.mismatch.im;
    mean = {mean[0] + a, mean[1] + b, mean[2] + c};
    variances = {variances[0] + a * a, variances[1] + b * b, variances[2] + c * c};
    with_next = {with_next[0] + a * b, with_next[1] + b * c, with_next[2] + c * a};
    mean_noise += symbols[k].noise - origin.noise;
    noise_with_estimate += a * (symbols[k].noise - origin.noise);
  }
  const float share = 1 / static_cast<float>(count);
  Point deviations{};
  for (int i = 0; i < 3; ++i) {
    deviations[i] = std::sqrt(std::max(share * (variances[i] - share * mean[i] * mean[i]), 0.0F));
    with_next[i] -= share * mean[i] * mean[(i + 1) % 3];
  }
  const auto leading = std::max_element(deviations.begin(), deviations.end()) - deviations.begin();
  const auto after = (leading + 1) % 3;
  const auto before = (leading + 2) % 3;
  deviations[after] = std::copysign(deviations[after], with_next[leading]);
  deviations[before] = std::copysign(deviations[before], with_next[before]);

  // The noise follows its regression on the estimate.
  const float noise_change =
      deviations[0] != 0
          ? share * (noise_with_estimate - share * mean[0] * mean_noise) / deviations[0]
          : 0;

  const auto add = [&](int own, float distance) {
    const auto offset = [&](int i) { return share * mean[i] + distance * deviations[i]; };
    const float estimate = origin.estimate + offset(0);
    nodes.push_back({own,
                     std::max(estimate, 0.0F),
                     {estimate + origin.mismatch.re + offset(1), origin.mismatch.im + offset(2)},
                     std::max(origin.noise + share * mean_noise + distance * noise_change, 1.0F)});
  };
  if (count == 1 || deviations[leading] == 0) {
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
  isi_ = static_cast<float>(2 * std::min(std::abs(block.timing_error), 1.0));
  const int count = length(indices_);
  float total = 0;
  least_margin_ = std::numeric_limits<float>::max();
  for (int k = 0; k < count; ++k) {
    const int index = indices_[k];
    symbols_[k] = symbol_of({1, block.estimates[index], block.gains.at(0, index),
                             block.noises != nullptr ? block.noises[index] : 1});
    least_margin_ = std::min(least_margin_, symbols_[k].margin);
    total += symbols_[k].estimate;
  }
  least_scale_ = deep_fade * std::min(total / static_cast<float>(count), 1 / radius_);

  nodes.clear();
  for (int first = 0, end = 1; first < count; first = end++) {
    const Symbol& start = symbols_[first];
    const GainReach reach = reach_from(start);
    const auto within_reach = [&](const Symbol& symbol) {
      const float re = symbol.mismatch.re - start.mismatch.re;
      const float im = symbol.mismatch.im - start.mismatch.im;
      return std::abs(symbol.estimate - start.estimate) <= reach.estimate &&
             re * re + im * im <= reach.mismatch * reach.mismatch &&
             std::abs(symbol.noise - start.noise) <= reach.noise;
    };
    while (end < count && within_reach(symbols_[end])) ++end;
    add_run(&start, end - first, nodes);
  }
  if (clusters_ && length(nodes) > few_nodes)
    clusters_->merge(nodes, [this](const GainNode& node) { return reach_from(symbol_of(node)); });
}

}  // namespace syncbound::detail
