#include "sampling/general/fitted_mixture.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace syncbound::detail {
namespace {

// So many of the newest failures are examined as seeds. New members start on those that have these
// ranks in what a member of their own would gain.
constexpr int examined_seeds = 32;
constexpr int seed_ranks[] = {0, 3};
constexpr double first_member_share = 0.1;
constexpr int member_fitting_steps = 5;

// A member stays if it raises the items' log likelihood by this much, and by the second number for
// each parameter that it uses.
constexpr double least_member_gain = 2;
constexpr double gain_per_parameter = 0.4;

// A part that is this many nats below an item's largest is as good as absent.
constexpr float absent_part_nats = 25;

// Replaces each column by its exponentials, divided by the largest. Returns the logs of the
// largest.
Eigen::VectorXd exponentiate_columns(Eigen::MatrixXd& logs) {
  Eigen::VectorXd largest = logs.colwise().maxCoeff();
  logs.rowwise() -= largest.transpose();
  const Eigen::ArrayXXf scaled = logs.array().max(-double{absent_part_nats}).cast<float>();
  const Eigen::ArrayXXf powers = scaled.exp();
  logs = powers.cast<double>();
  return largest;
}

}  // namespace

bool FittedMixture::tilt(Packet& packet, int block, NormalSource& source) const {
  double uniform = empty() ? 0 : source.uniform();
  for (int member = 0; member < length(members_); ++member) {
    uniform -= shares_[member + 1];
    if (uniform >= 0) continue;
    family_.tilt(members_[member], source.uniform() < 0.5, packet, block);
    return true;
  }
  return false;
}

void FittedMixture::update_coefficients() {
  const double total = std::accumulate(shares_.begin(), shares_.end(), 0.0);
  for (double& share : shares_) share /= total;
  polynomials_.assign(members_.size(), {});
  for (int member = 0; member < length(members_); ++member) {
    Eigen::VectorXd own = family_.coefficients(members_[member]);
    own[own.size() - 1] += std::log(shares_[member + 1] / 2);
    Polynomial& polynomial = polynomials_[member];
    for (int k = 0; k < length(own); ++k) {
      if (own[k] != 0)
        (family_.mirror()[k] > 0 ? polynomial.even : polynomial.odd).push_back({k, own[k]});
    }
  }
}

Eigen::MatrixXd FittedMixture::log_parts(const Eigen::MatrixXd& statistics,
                                         const Eigen::VectorXd& base_ratios) const {
  Eigen::MatrixXd logs(2 * length(members_) + 1, base_ratios.size());
  logs.row(0) = base_ratios.transpose().array() + std::log(shares_[0]);
  for (Eigen::Index item = 0; !empty() && item < logs.cols(); ++item) {
    const double* values = statistics.col(item).data();
    // Two partial sums hide the latency of an addition.
    const auto sum = [values](const std::vector<Term>& terms) {
      double latest = 0;
      double other = 0;
      for (const Term& term : terms)
        other = std::exchange(latest, other + term.coefficient * values[term.statistic]);
      return latest + other;
    };
    for (int member = 0, row = 1; member < length(members_); ++member) {
      const double even = sum(polynomials_[member].even);
      const double odd = sum(polynomials_[member].odd);
      logs(row++, item) = even + odd;
      logs(row++, item) = even - odd;
    }
  }
  return logs;
}

Eigen::VectorXd FittedMixture::log_ratios(const Eigen::MatrixXd& statistics,
                                          const Eigen::VectorXd& base_ratios) const {
  Eigen::MatrixXd parts = log_parts(statistics, base_ratios);
  const Eigen::VectorXd largest = exponentiate_columns(parts);
  return largest.array() + parts.colwise().sum().transpose().array().log();
}

// Returns the probability that each part drew each item.
Eigen::MatrixXd FittedMixture::responsibilities(const FitSample& sample) const {
  Eigen::MatrixXd parts = log_parts(sample.statistics, sample.base_ratios);
  exponentiate_columns(parts);
  for (auto item : parts.colwise()) item /= item.sum();
  return parts;
}

void FittedMixture::add_members(const FitSample& sample) {
  const Eigen::VectorXd covered = log_ratios(sample.statistics, sample.base_ratios);
  const Eigen::Index items = sample.items_per_failure;
  const Eigen::Index newest = sample.newest_failures * items;
  const double step =
      sample.counts.tail(newest).sum() / static_cast<double>(items * examined_seeds);
  std::vector<std::pair<double, GaussianFamily::Member>> seeds;
  double position = step / 2;
  for (Eigen::Index first = sample.counts.size() - newest; first < sample.counts.size();
       first += items) {
    position += sample.counts[first];
    if (position < step) continue;
    position = std::fmod(position, step);
    auto& [best_gain, best] = seeds.emplace_back(-infinity, GaussianFamily::Member());
    for (Eigen::Index item = first; item < first + items; ++item) {
      GaussianFamily::Member own = family_.fit(sample.statistics.col(item), 1);
      const double gain =
          family_.coefficients(own).dot(sample.statistics.col(item)) - covered[item];
      if (gain < best_gain) continue;
      best_gain = gain;
      best = std::move(own);
    }
  }
  std::stable_sort(seeds.begin(), seeds.end(),
                   [](const auto& a, const auto& b) { return a.first > b.first; });
  for (const int rank : seed_ranks) {
    if (rank >= length(seeds)) break;
    members_.push_back(seeds[rank].second);
    shares_.push_back(first_member_share);
  }
  update_coefficients();
}

// This is one step of expectation maximisation.
void FittedMixture::improve_members(const FitSample& sample) {
  const Eigen::MatrixXd counts = responsibilities(sample) * sample.counts.asDiagonal();
  const Eigen::MatrixXd sums = sample.statistics * counts.transpose();
  shares_[0] = std::max(counts.row(0).sum(), limits_.least_base_share * sample.counts.sum());
  for (Eigen::Index member = 0; member < length(members_); ++member) {
    const Eigen::VectorXd sum =
        sums.col(2 * member + 1) + sums.col(2 * member + 2).cwiseProduct(family_.mirror());
    const double count = shares_[member + 1] = sum[sum.size() - 1];
    members_[member] = family_.fit(sum / count, std::max(count, 1.0));
  }
  update_coefficients();
}

// Returns whether a member was dropped, for explaining too little or for being one too many.
bool FittedMixture::drop_weakest_member(const FitSample& sample) {
  const Eigen::MatrixXd parts = responsibilities(sample);
  double least_surplus = length(members_) > limits_.most_members ? infinity : 0;
  int weakest = -1;
  for (int member = 0; member < length(members_); ++member) {
    const Eigen::ArrayXd others =
        1 - (parts.row(2 * member + 1) + parts.row(2 * member + 2)).array();
    const double gain =
        sample.counts.sum() * std::log1p(-shares_[member + 1]) -
        (sample.counts.array() * others.max(std::exp(-double{absent_part_nats})).log()).sum();
    const double surplus =
        gain - least_member_gain - gain_per_parameter * members_[member].parameters();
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

void FittedMixture::fit(const FitSample& sample) {
  add_members(sample);
  for (int step = 0; step < member_fitting_steps; ++step) improve_members(sample);
  while (drop_weakest_member(sample)) improve_members(sample);
  for (double& share : shares_) share = std::pow(share, limits_.share_exponent);
  update_coefficients();
}

}  // namespace syncbound::detail
