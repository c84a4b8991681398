#include "sampling/general/fade_mixture.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <numeric>

namespace syncbound::detail {
namespace {

constexpr double tilt_spacing = 1.1;   // in standard deviations of the power
constexpr double rarest_fade = 80;     // nats: under the lowest target
constexpr double deepest_fade = 1e19;  // 40 dB more than the highest SNR can need

constexpr int share_fitting_steps = 8;
constexpr double least_plain_share = 0.1;  // It bounds every weight by 10.
// Each neighbour gets this part of a fitted share, as too narrow a fit costs more than a wide one.
constexpr double spill = 0.12;
constexpr double negligible_share = 1e-3;  // Such a tilt is dropped, to save its density's time.
// The blocks' own tilts get at most this share, and are dropped under the least.
constexpr double first_apart = 0.5;
constexpr double most_apart = 0.8;
constexpr double least_apart = 0.03;
constexpr double lowest_exponent = -20;  // in a sum of exponentials whose largest is 1

}  // namespace

// Each gain is CN(m, 1) here, and `power` sums their squared sizes.
FadeMixture::Depths::Depths(int gains, double centre) {
  const double steady = square(centre) / 2;
  for (double shrink = 1; shrink < deepest_fade;) {
    const double tilt = shrink - 1;
    tilts.push_back(tilt);
    log_means.push_back(-gains * (std::log(shrink) + steady * tilt / shrink));
    const double mean_power = gains * (1 + steady / shrink) / shrink;
    rarities.push_back(-log_means.back() - tilt * mean_power);
    if (gains == 0 || rarities.back() > rarest_fade) break;
    shrink *= std::exp(tilt_spacing / std::sqrt(gains * (1 + 2 * steady / shrink)));
  }
  shares.resize(tilts.size());
  shares[0] = 1;
}

double FadeMixture::Depths::log_ratio(double power) const {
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

double FadeMixture::Depths::draw(double uniform) const {
  for (int k = length(tilts) - 1; k > 0; --k) {
    uniform -= shares[k];
    if (uniform < 0) return tilts[k];
  }
  return 0;
}

void FadeMixture::Depths::widen(double share, double rarest, double decay) {
  const auto count =
      std::lower_bound(rarities.begin(), rarities.end() - 1, rarest) - rarities.begin() + 1;
  std::vector<double> wide(shares.size());
  for (int k = 0; k < count; ++k) wide[k] = std::pow(k + 1, -decay);
  const double total = std::accumulate(wide.begin(), wide.end(), 0.0);
  for (int k = 0; k < length(shares); ++k) shares[k] += share * (wide[k] / total - shares[k]);
}

// Expectation maximisation, from equal shares.
void FadeMixture::Depths::fit(const std::vector<double>& powers,
                              const std::vector<double>& weights) {
  const int count = length(tilts);
  Eigen::MatrixXf ratios(count, length(powers));
  for (int i = 0; i < length(powers); ++i) {
    const Eigen::ArrayXd logs = -Eigen::ArrayXd::Map(tilts.data(), count) * powers[i] -
                                Eigen::ArrayXd::Map(log_means.data(), count);
    ratios.col(i) = (logs - logs.maxCoeff()).max(lowest_exponent).cast<float>().exp();
  }
  const Eigen::ArrayXf wanted = Eigen::ArrayXd::Map(weights.data(), length(weights)).cast<float>();
  Eigen::VectorXf found = Eigen::VectorXf::Ones(count);
  for (int step = 0; step < share_fitting_steps; ++step) {
    const Eigen::VectorXf scaled = wanted / (ratios.transpose() * found).array();
    found = (found.array() * (ratios * scaled).array() / wanted.sum()).max(1e-10F);
  }
  for (int k = 0; k < count; ++k) {
    shares[k] = (1 - 2 * spill) * found[k] +
                spill * (found[std::max(k - 1, 0)] + found[std::min(k + 1, count - 1)]);
    if (k > 0 && shares[k] < negligible_share) shares[k] = 0;
  }
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share /= total;
}

FadeMixture::FadeMixture(const FadingShape& shape)
    : shape_(shape),
      together_(shape.blocks * shape.gains, shape.centre),
      apart_(shape.gains, shape.centre) {}

void FadeMixture::widen(double share, double rarest) {
  if (share == 0) return;
  together_.widen(share, rarest, 0);
  if (shape_.blocks < 2) return;
  // A packet may be lost once some of its blocks fade, however strong the others are.
  apart_.widen(apart_share_ > 0 ? share : 1, rarest, 1);
  apart_share_ += share * (first_apart - apart_share_);
}

void FadeMixture::fit(const std::vector<std::vector<double>>& powers,
                      const std::vector<double>& weights) {
  if (shape_.blocks == 0 || powers.empty()) return;
  std::vector<double> totals;
  std::vector<double> blocks;
  std::vector<double> block_weights;
  for (int i = 0; i < length(powers); ++i) {
    totals.push_back(std::accumulate(powers[i].begin(), powers[i].end(), 0.0));
    blocks.insert(blocks.end(), powers[i].begin(), powers[i].end());
    block_weights.resize(blocks.size(), weights[i]);
  }
  together_.fit(totals, weights);
  if (shape_.blocks > 1) {
    apart_.fit(blocks, block_weights);
    std::vector<double> log_odds;  // of the blocks' own tilts against a common one
    for (int i = 0; i < length(powers); ++i) {
      log_odds.push_back(-together_.log_ratio(totals[i]));
      for (const double power : powers[i]) log_odds.back() += apart_.log_ratio(power);
    }
    apart_share_ = 0.5;
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (int step = 0; step < share_fitting_steps; ++step) {
      const double against = 1 / apart_share_ - 1;
      double sum = 0;
      for (int i = 0; i < length(powers); ++i)
        sum += weights[i] / (1 + against * std::exp(-log_odds[i]));
      apart_share_ = std::clamp(sum / total, least_apart / 2, most_apart);
    }
    if (apart_share_ < least_apart) apart_share_ = 0;
  }
  const double added = least_plain_share / (1 - apart_share_);
  for (double& share : together_.shares) share *= 1 - added;
  together_.shares[0] += added;
}

void FadeMixture::tilt(Packet& packet, NormalSource& source) const {
  if (shape_.blocks == 0) return;
  float* normals = packet[group_fading];
  const bool apart = source.uniform() < apart_share_;
  const double common = together_.draw(source.uniform());
  for (int block = 0, at = 0; block < shape_.blocks; ++block) {
    const double shrink = 1 + (apart ? apart_.draw(source.uniform()) : common);
    const double deviation = 1 / std::sqrt(shrink);
    const double shift = shape_.centre * (1 / shrink - 1);
    for (int gain = 0; gain < shape_.gains; ++gain, at += 2) {
      normals[at] = static_cast<float>(deviation * normals[at] + shift);
      normals[at + 1] *= static_cast<float>(deviation);
    }
  }
}

double FadeMixture::power(const Packet& packet, int block) const {
  const float* normals = packet[group_fading] + std::ptrdiff_t{2} * block * shape_.gains;
  double sum = 0;
  for (int gain = 0; gain < shape_.gains; ++gain, normals += 2)
    sum += square(normals[0] + shape_.centre) + square(normals[1]);
  return sum / 2;
}

std::vector<double> FadeMixture::powers(const Packet& packet) const {
  std::vector<double> all(shape_.blocks);
  for (int block = 0; block < shape_.blocks; ++block) all[block] = power(packet, block);
  return all;
}

double FadeMixture::log_ratio(const Packet& packet) const {
  if (plain_share() == 1) return 0;
  double total = 0;
  double log_apart = std::log(apart_share_);
  for (int block = 0; block < shape_.blocks; ++block) {
    const double own = power(packet, block);
    total += own;
    if (apart_share_ > 0) log_apart += apart_.log_ratio(own);
  }
  return log_add(std::log1p(-apart_share_) + together_.log_ratio(total), log_apart);
}

}  // namespace syncbound::detail
