#include "average/best_s.hpp"

#include <algorithm>

#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// The packets that matter most, thinned at random and reweighted, for evaluation at any s.
class Profile {
 public:
  Profile(const Scene& scene, const Design& design, const Trial& trial, Crew& crew)
      : design_(design), crew_(crew) {
    const std::vector<double>& emphasis = trial.emphasis;
    double position = 0.5;
    for (int packet = 0; packet < trial.size(); ++packet) {
      const double chance = std::min(1.0, 0.08 + 0.4 * emphasis[packet] * trial.size());
      position += chance;
      if (position < 1) continue;
      position -= 1;
      const int lane = length(log_weights_) % batch_size;
      if (lane == 0) batches_.emplace_back(scene.link.blocks);
      const Drawn& drawn = trial.batches[packet / batch_size];
      for (int row = 0; row < scene.link.blocks * batch_size; row += batch_size) {
        batches_.back().set(row + lane, drawn.batch.get(row + packet % batch_size));
      }
      log_weights_.push_back(drawn.log_weight[packet % batch_size] -
                             std::log(chance * trial.size()));
    }
  }

  // The log of the bound.
  double at(double log_s) {
    std::vector<double> sums(batches_.size(), -infinity);
    crew_.run(length(batches_), [&](std::int64_t index, Crew::Member& member) {
      const auto first = static_cast<int>(index * batch_size);
      const int count = std::min(batch_size, length(log_weights_) - first);
      Random unused(0);
      const Scores scores =
          member.scorer.score(batches_[index], count, std::exp(log_s), design_.guess, unused);
      Lanes<double> terms{};
      for (int lane = 0; lane < count; ++lane)
        terms[lane] = std::max(log_weights_[first + lane] + scores.log_error[lane], -1e30);
      const double largest = *std::max_element(terms.begin(), terms.begin() + count);
      double sum = 0;
      for (int lane = 0; lane < count; ++lane) sum += std::exp(terms[lane] - largest);
      sums[index] = largest + std::log(sum);
    });
    double total = -1e30;
    for (const double sum : sums) total = log_add(total, sum);
    return total;
  }

 private:
  const Design& design_;
  Crew& crew_;

  std::vector<Batch<float>> batches_;
  std::vector<double> log_weights_;
};

}  // namespace

double minimise_near(const std::function<double(double)>& bound, double log_s, double width,
                     int steps) {
  const double top = std::log(limit::s);
  double low = bound(log_s - width);
  double middle = bound(log_s);
  double high = bound(log_s + width);
  // A gain below this is rounding, or a plateau on which s does not matter.
  constexpr double gain = 2e-3;
  for (int step = 0; step < steps && std::min(low, high) < middle - gain; ++step) {
    if (low < high) {
      high = std::exchange(middle, low);
      low = bound((log_s -= width) - width);
    } else {
      low = std::exchange(middle, high);
      high = bound((log_s += width) + width);
    }
  }
  const double bend = low + high - 2 * middle;
  if (bend > gain) log_s += width * std::clamp((low - high) / (2 * bend), -1.0, 1.0);
  return std::min(log_s, top);
}

double better_s(const Scene& scene, const Design& design, const Trial& trial, Crew& crew) {
  Profile profile(scene, design, trial, crew);
  return std::exp(
      minimise_near([&](double log_s) { return profile.at(log_s); }, std::log(design.s), 0.25, 5));
}

double much_smaller_s(const Scene& scene, const Design& design, const Trial& trial, Crew& crew) {
  Profile profile(scene, design, trial, crew);
  // A block that is this weak at its own s carries nothing.
  const double lowest =
      -std::log(10 * from_db(scene.snr_db) * scene.link.antennas * scene.link.blocklength);
  const double start = std::log(design.s);
  double log_s = start;
  double best = profile.at(start) - 0.3;
  for (int step = 1; start - step > lowest; ++step) {
    const double value = profile.at(start - step);
    if (value > best + 3 || value > -0.01) break;
    if (value < best) {
      best = value;
      log_s = start - step;
    }
  }
  return std::exp(log_s);
}

}  // namespace syncbound::detail
