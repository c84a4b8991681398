#include "sampling/general/draw_mixture.hpp"

#include <algorithm>
#include <numeric>

namespace syncbound::detail {
namespace {

// Each fit multiplies the older failures' counts by this, and forgets those below the least count.
constexpr double memory_per_fit = 0.75;
constexpr double least_failure_count = 0.03;

// New members start on the newest failures at these quantiles of the mixture's density.
constexpr double seed_quantiles[] = {0.05, 0.25};
constexpr double first_member_share = 0.1;
constexpr int most_members = 10;
constexpr int member_fitting_steps = 5;

// A member stays if it raises the failures' log likelihood by this much, and by the second number
// for each parameter that it uses.
constexpr double least_member_gain = 2;
constexpr double gain_per_parameter = 0.5;

// The FadeMixture keeps this share of the draws, for the failures that no member covers. A small
// member gets more than its share of the failures, since its fit is the least certain.
constexpr double least_fade_share = 0.2;
constexpr double share_exponent = 0.7;

double log_of_sum(const Eigen::VectorXd& logs) {
  const double largest = logs.maxCoeff();
  return largest + std::log((logs.array() - largest).exp().sum());
}

}  // namespace

DrawMixture::DrawMixture(const Link& link, const PacketShape& shape)
    : fades_(shape.fading), family_(PacketFeatures(link, shape), link.blocks * link.antennas) {}

PacketSummary DrawMixture::summary(const Packet& packet) const {
  return {fades_.powers(packet), can_learn() ? family_.statistics(packet) : Eigen::VectorXd()};
}

void DrawMixture::tilt(Packet& packet, NormalSource& source) const {
  double uniform = has_learnt() ? source.uniform() : 0;
  for (int member = 0; member < length(members_); ++member) {
    uniform -= shares_[member + 1];
    if (uniform >= 0) continue;
    family_.tilt(members_[member], source.uniform() < 0.5, packet);
    return;
  }
  fades_.tilt(packet, source);
}

double DrawMixture::log_ratio(const Packet& packet) const {
  const double of_fades = fades_.log_ratio(fades_.powers(packet));
  if (!has_learnt()) return of_fades;
  return log_add(std::log(shares_[0]) + of_fades,
                 log_of_sum(coefficients_.transpose() * family_.statistics(packet)));
}

// ---- The fit ----

void DrawMixture::update_coefficients() {
  const double total = std::accumulate(shares_.begin(), shares_.end(), 0.0);
  for (double& share : shares_) share /= total;
  coefficients_.resize(family_.mirror().size(), 2 * Eigen::Index{1} * length(members_));
  for (Eigen::Index member = 0; member < length(members_); ++member) {
    Eigen::VectorXd own = family_.coefficients(members_[member]);
    own[own.size() - 1] += std::log(shares_[member + 1] / 2);
    coefficients_.col(2 * member) = own;
    coefficients_.col(2 * member + 1) = own.cwiseProduct(family_.mirror());
  }
}

Eigen::MatrixXd DrawMixture::log_parts(const Sample& sample) const {
  Eigen::MatrixXd logs(coefficients_.cols() + 1, sample.counts.size());
  logs.row(0) = sample.fade_ratios.transpose().array() + std::log(shares_[0]);
  if (has_learnt())
    logs.bottomRows(coefficients_.cols()) = coefficients_.transpose() * sample.statistics;
  return logs;
}

// Returns the probability that each part drew each failure.
Eigen::MatrixXd DrawMixture::responsibilities(const Sample& sample) const {
  constexpr double negligible_nats = 30;
  Eigen::MatrixXd parts = log_parts(sample);
  for (auto failure : parts.colwise()) {
    failure = (failure.array() - failure.maxCoeff()).max(-negligible_nats).exp();
    failure /= failure.sum();
  }
  return parts;
}

// Seeds members on the worst covered of the last `newest` failures.
void DrawMixture::add_members(const Sample& sample, int newest) {
  const Eigen::MatrixXd logs = log_parts(sample);
  std::vector<std::pair<double, int>> coverage;
  for (int k = length(failures_) - newest; k < length(failures_); ++k)
    coverage.emplace_back(log_of_sum(logs.col(k)), k);
  std::sort(coverage.begin(), coverage.end());
  const double total = sample.counts.tail(newest).sum();
  double below = 0;
  for (const auto& [log_ratio, failure] : coverage) {
    const double before = std::exchange(below, below + sample.counts[failure] / total);
    const auto is_reached = [&](double quantile) { return before < quantile && quantile <= below; };
    if (std::none_of(std::begin(seed_quantiles), std::end(seed_quantiles), is_reached)) continue;
    members_.push_back(family_.fit(sample.statistics.col(failure), 1));
    shares_.push_back(first_member_share);
  }
  update_coefficients();
}

// This is one step of expectation maximisation.
void DrawMixture::improve_members(const Sample& sample) {
  const Eigen::MatrixXd counts = responsibilities(sample) * sample.counts.asDiagonal();
  const Eigen::MatrixXd sums = sample.statistics * counts.transpose();
  shares_[0] = std::max(counts.row(0).sum(), least_fade_share * sample.counts.sum());
  for (Eigen::Index member = 0; member < length(members_); ++member) {
    const Eigen::VectorXd sum =
        sums.col(2 * member + 1) + sums.col(2 * member + 2).cwiseProduct(family_.mirror());
    const double count = shares_[member + 1] = sum[sum.size() - 1];
    members_[member] = family_.fit(sum / count, std::max(count, 1.0));
  }
  update_coefficients();
}

// Returns whether a member was dropped, for explaining too little or for being one too many.
bool DrawMixture::drop_weakest_member(const Sample& sample) {
  const Eigen::MatrixXd parts = responsibilities(sample);
  double least_surplus = length(members_) > most_members ? infinity : 0;
  int weakest = -1;
  for (int member = 0; member < length(members_); ++member) {
    const Eigen::ArrayXd others =
        1 - (parts.row(2 * member + 1) + parts.row(2 * member + 2)).array();
    const double gain = sample.counts.sum() * std::log1p(-shares_[member + 1]) -
                        (sample.counts.array() * others.max(1e-13).log()).sum();
    const double surplus =
        gain - least_member_gain - gain_per_parameter * family_.parameters(members_[member]);
    if (surplus >= least_surplus) continue;
    least_surplus = surplus;
    weakest = member;
  }
  if (weakest < 0) return false;
  members_.erase(members_.begin() + weakest);
  shares_.erase(shares_.begin() + weakest + 1);
  update_coefficients();
  return true;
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
  Sample sample = {Eigen::MatrixXd(family_.mirror().size(), count), Eigen::VectorXd(count),
                   Eigen::VectorXd(count)};
  for (int k = 0; k < count; ++k) {
    sample.statistics.col(k) = failures_[k].summary.statistics;
    sample.fade_ratios[k] = fades_.log_ratio(failures_[k].summary.powers);
    sample.counts[k] = failures_[k].count;
  }

  add_members(sample, count - older);
  for (int step = 0; step < member_fitting_steps; ++step) improve_members(sample);
  while (drop_weakest_member(sample)) improve_members(sample);
  for (double& share : shares_) share = std::pow(share, share_exponent);
  shares_[0] =
      std::max(shares_[0], least_fade_share * std::accumulate(shares_.begin(), shares_.end(), 0.0));
  update_coefficients();
  if (getenv("DBG") && atoi(getenv("DBG")) > 1) {
    fprintf(stderr, "  pool %d count %.0f fade share %.2f\n", count, sample.counts.sum(),
            shares_[0]);
    for (int m = 0; m < length(members_); ++m) {
      fprintf(stderr, "   %.2f b%d:", shares_[m + 1], members_[m].basis);
      for (int c = 0; c < family_.cells(); ++c)
        if (std::abs(members_[m].means[c]) > .3 ||
            std::abs(std::log(members_[m].variances[c])) > .15)
          fprintf(stderr, " %d(%.1f,%.2g)", c, members_[m].means[c], members_[m].variances[c]);
      fprintf(stderr, "\n");
    }
  }
}

}  // namespace syncbound::detail
