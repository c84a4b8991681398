#include "sampling/general/fade_mixture.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <numeric>

namespace syncbound::detail {
namespace {

// Neighbouring tilts are this many standard deviations of the power apart.
constexpr double tilt_spacing = 1.1;

// The tilts end at a fade that is rarer, in nats, than the lowest target, or at a power ratio that
// is 40 dB deeper than the highest SNR can need.
constexpr double rarest_fade = 80;
constexpr double deepest_fade = 1e19;

// The iterations of expectation maximisation in a fit.
constexpr int share_fitting_steps = 8;
constexpr float least_fitted_share = 1e-10F;  // It keeps the iterations from dividing by 0.

// This share of draws from the link's own distribution keeps every importance weight below 10.
constexpr double least_plain_share = 0.1;

// A fit that is too narrow costs more than one that is too wide. So each tilt passes this part of
// its fitted share to each of its neighbours.
constexpr double neighbour_share = 0.12;

// A tilt with a smaller share is dropped, to save the time of evaluating its density.
constexpr double negligible_share = 1e-3;

// The share of the draws with one tilt per block: its start, its maximum, and the value below which
// such draws are dropped.
constexpr double first_per_block_share = 0.5;
constexpr double most_per_block_share = 0.8;
constexpr double least_per_block_share = 0.03;

// A lower exponent is negligible in a sum of exponentials whose largest term is 1.
constexpr double lowest_exponent = -20;

}  // namespace

// Here each mode's weight is CN(m, 1), and the power is the sum of the weights' squared magnitudes
// times the modes' powers. A tilt t divides a weight's mean and variance by 1 + t * its power.
FadeMixture::TiltLadder::TiltLadder(int gains, const std::vector<FadingMode>& modes) {
  const double leading_power = modes.empty() ? 1 : modes.front().power;
  for (double leading_shrink = 1; leading_shrink < deepest_fade;) {
    const double tilt = (leading_shrink - 1) / leading_power;
    double log_mean = 0;
    double mean_power = 0;
    double variance = 0;
    for (const auto& [power, line_of_sight] : modes) {
      const double rician_factor = square(line_of_sight) / 2;
      const double shrink = 1 + tilt * power;
      log_mean -= gains * (std::log(shrink) + rician_factor * tilt * power / shrink);
      mean_power += gains * power * (1 + rician_factor / shrink) / shrink;
      variance += gains * square(power / shrink) * (1 + 2 * rician_factor / shrink);
    }
    tilts.push_back(tilt);
    log_means.push_back(log_mean);
    rarities.push_back(-log_mean - tilt * mean_power);
    if (gains == 0 || rarities.back() > rarest_fade) break;
    leading_shrink *= std::exp(tilt_spacing * leading_power / leading_shrink / std::sqrt(variance));
  }
  shares.resize(tilts.size());
  shares[0] = 1;
}

double FadeMixture::TiltLadder::log_ratio(double power) const {
  double largest = -infinity;
  for (int k = 0; k < length(tilts); ++k) {
    if (shares[k] > 0) largest = std::max(largest, -tilts[k] * power - log_means[k]);
  }
  double sum = 0;
  for (int k = 0; k < length(tilts); ++k) {
    const auto exponent = static_cast<float>(-tilts[k] * power - log_means[k] - largest);
    if (shares[k] > 0 && exponent > lowest_exponent) sum += shares[k] * std::exp(exponent);
  }
  return largest + std::log(sum);
}

double FadeMixture::TiltLadder::draw(double uniform) const {
  for (int k = length(tilts) - 1; k > 0; --k) {
    uniform -= shares[k];
    if (uniform < 0) return tilts[k];
  }
  return 0;
}

void FadeMixture::TiltLadder::widen(double share, double rarest, double decay) {
  const auto count =
      std::lower_bound(rarities.begin(), rarities.end() - 1, rarest) - rarities.begin() + 1;
  std::vector<double> wide(shares.size());
  for (int k = 0; k < count; ++k) wide[k] = std::pow(k + 1, -decay);
  const double total = std::accumulate(wide.begin(), wide.end(), 0.0);
  for (int k = 0; k < length(shares); ++k) shares[k] += share * (wide[k] / total - shares[k]);
}

// Runs expectation maximisation, starting from equal shares.
void FadeMixture::TiltLadder::fit(const std::vector<double>& powers,
                                  const std::vector<double>& weights) {
  const int count = length(tilts);
  // Column i holds each tilt's density at failure i, scaled so that the largest is 1.
  Eigen::MatrixXf ratios(count, length(powers));
  for (int i = 0; i < length(powers); ++i) {
    const Eigen::ArrayXd logs = -Eigen::ArrayXd::Map(tilts.data(), count) * powers[i] -
                                Eigen::ArrayXd::Map(log_means.data(), count);
    ratios.col(i) = (logs - logs.maxCoeff()).max(lowest_exponent).cast<float>().exp();
  }
  const Eigen::ArrayXf failure_weights =
      Eigen::ArrayXd::Map(weights.data(), length(weights)).cast<float>();
  Eigen::VectorXf fitted = Eigen::VectorXf::Ones(count);
  for (int step = 0; step < share_fitting_steps; ++step) {
    const Eigen::VectorXf scaled = failure_weights / (ratios.transpose() * fitted).array();
    fitted = (fitted.array() * (ratios * scaled).array() / failure_weights.sum())
                 .max(least_fitted_share);
  }
  for (int k = 0; k < count; ++k) {
    shares[k] = (1 - 2 * neighbour_share) * fitted[k] +
                neighbour_share * (fitted[std::max(k - 1, 0)] + fitted[std::min(k + 1, count - 1)]);
    if (k > 0 && shares[k] < negligible_share) shares[k] = 0;
  }
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share /= total;
}

FadeMixture::FadeMixture(const FadingShape& shape)
    : shape_(shape),
      packet_tilts_(shape.blocks * shape.gains_per_block, shape.modes),
      block_tilts_(shape.gains_per_block, shape.modes) {}

void FadeMixture::widen(double share, double rarest) {
  if (share == 0) return;
  packet_tilts_.widen(share, rarest, 0);
  if (shape_.blocks < 2) return;
  // A packet may be lost when some of its blocks fade, however strong the others are.
  block_tilts_.widen(per_block_share_ > 0 ? share : 1, rarest, 1);
  per_block_share_ += share * (first_per_block_share - per_block_share_);
}

void FadeMixture::fit(const std::vector<std::vector<double>>& powers,
                      const std::vector<double>& weights) {
  if (shape_.blocks == 0 || powers.empty()) return;
  std::vector<double> totals;
  std::vector<double> block_powers;
  std::vector<double> block_weights;
  for (int i = 0; i < length(powers); ++i) {
    totals.push_back(std::accumulate(powers[i].begin(), powers[i].end(), 0.0));
    block_powers.insert(block_powers.end(), powers[i].begin(), powers[i].end());
    block_weights.resize(block_powers.size(), weights[i]);
  }
  packet_tilts_.fit(totals, weights);
  if (shape_.blocks > 1) {
    block_tilts_.fit(block_powers, block_weights);
    fit_per_block_share(powers, totals, weights);
  }
  // Tilt 0 is the link's own distribution.
  const double added = least_plain_share / (1 - per_block_share_);
  for (double& share : packet_tilts_.shares) share *= 1 - added;
  packet_tilts_.shares[0] += added;
}

// `totals` holds each failure's power, summed over its blocks.
void FadeMixture::fit_per_block_share(const std::vector<std::vector<double>>& powers,
                                      const std::vector<double>& totals,
                                      const std::vector<double>& weights) {
  // These are the log likelihood ratios of one tilt per block against one tilt per packet.
  std::vector<double> log_odds;
  for (int i = 0; i < length(powers); ++i) {
    log_odds.push_back(-packet_tilts_.log_ratio(totals[i]));
    for (const double power : powers[i]) log_odds.back() += block_tilts_.log_ratio(power);
  }
  per_block_share_ = first_per_block_share;
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (int step = 0; step < share_fitting_steps; ++step) {
    const double odds_against = 1 / per_block_share_ - 1;
    double sum = 0;
    for (int i = 0; i < length(powers); ++i)
      sum += weights[i] / (1 + odds_against * std::exp(-log_odds[i]));
    per_block_share_ = std::clamp(sum / total, least_per_block_share / 2, most_per_block_share);
  }
  if (per_block_share_ < least_per_block_share) per_block_share_ = 0;
}

void FadeMixture::tilt(Packet& packet, NormalSource& source) const {
  if (shape_.blocks == 0) return;
  float* normals = packet[group_fading];
  const bool per_block = source.uniform() < per_block_share_;
  const double packet_tilt = packet_tilts_.draw(source.uniform());
  for (int block = 0, index = 0; block < shape_.blocks; ++block) {
    const double tilt = per_block ? block_tilts_.draw(source.uniform()) : packet_tilt;
    for (int gain = 0; gain < shape_.gains_per_block; ++gain) {
      for (const FadingMode& mode : shape_.modes) {
        const double shrink = 1 + tilt * mode.power;
        const double deviation = 1 / std::sqrt(shrink);
        normals[index] =
            static_cast<float>(deviation * normals[index] + mode.line_of_sight * (1 / shrink - 1));
        normals[index + 1] *= static_cast<float>(deviation);
        index += 2;
      }
    }
  }
}

double FadeMixture::power(const Packet& packet, int block) const {
  const float* normals =
      packet[group_fading] + 2 * shape_.modes.size() * block * shape_.gains_per_block;
  double sum = 0;
  for (int gain = 0; gain < shape_.gains_per_block; ++gain) {
    for (const FadingMode& mode : shape_.modes) {
      sum += mode.power * (square(normals[0] + mode.line_of_sight) + square(normals[1]));
      normals += 2;
    }
  }
  return sum / 2;
}

std::vector<double> FadeMixture::powers(const Packet& packet) const {
  std::vector<double> all(shape_.blocks);
  for (int block = 0; block < shape_.blocks; ++block) all[block] = power(packet, block);
  return all;
}

double FadeMixture::log_ratio(const std::vector<double>& powers) const {
  if (plain_share() == 1) return 0;
  double total = 0;
  double log_per_block = std::log(per_block_share_);
  for (const double block_power : powers) {
    total += block_power;
    if (per_block_share_ > 0) log_per_block += block_tilts_.log_ratio(block_power);
  }
  return log_add(std::log1p(-per_block_share_) + packet_tilts_.log_ratio(total), log_per_block);
}

}  // namespace syncbound::detail
