#include "bound/monte_carlo/received_blocks.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

// The search for the s that maximises J multiplies s by a factor within these limits at each step.
// It ends when the relative change of s falls below settled_s_change.
constexpr double largest_s_factor = 4;
constexpr double smallest_s_factor = 1.0 / 16;
constexpr double settled_s_change = 0.02;
constexpr int most_s_steps = 60;

// If J cannot reach this many nats, the pairwise error probability is taken to be 1.
constexpr double no_information = 1e-3;

// The saddlepoint approximation of the pairwise error probability is too low where few symbols are
// unreliable, as in a short packet or at a high code rate. It is within about 1% once the variance
// of a competing codeword's log-likelihood ratio reaches this value.
constexpr double least_smooth_variance = 25;
// A pairwise error probability that is this many nats above exp(-T) loses the packet, whatever the
// error of the approximation.
constexpr double sure_loss_margin = 2;

}  // namespace

void ReceivedBlocks::reset(const PacketFormat& format, std::size_t count) {
  samples_.resize(count * format.symbols);
  parts_.clear();
  blocks_ = 0;
}

SampleLanes* ReceivedBlocks::add(const PacketFormat& format, const Block& block) {
  for_each_part(format, block, [&](const BlockPart& part) {
    parts_.push_back(
        {to_kernel_float(format.channel.amplitude() * part.block.estimate), part.count});
  });
  return &samples_[std::size_t{1} * blocks_++ * format.symbols];
}

ReceivedBlocks::Sums ReceivedBlocks::sums_at(const PacketFormat& format,
                                             const Lanes<float>& s) const {
  workers_->poll();
  Sums sums;
  const SampleLanes* samples = samples_.data();
  for (const auto [estimate, count] : parts_) {
    kernels<TransmitKernels>().add_information(
        format.alphabet.symbol_set(), estimate, samples, count, s.data(),
        {sums.value.data(), sums.slope.data(), sums.curvature.data(), sums.symbol_errors.data()});
    samples += count;
  }
  return sums;
}

Lanes<double> ReceivedBlocks::information(const PacketFormat& format, double s) const {
  Lanes<float> lane_s{};
  lane_s.fill(to_kernel_float(s));
  return sums_at(format, lane_s).value;
}

// Returns the log of the pairwise error probability divided by its Chernoff bound exp(-J(s)). The
// competing codewords are drawn by importance sampling, with the exponential tilt s.
Lanes<double> ReceivedBlocks::log_drawn_factors(const PacketFormat& format, const Lanes<float>& s,
                                                RandomLanes& random) const {
  std::array<float, std::size_t{competitor_draws} * batch_size> log_ratios{};
  const SampleLanes* samples = samples_.data();
  for (const auto [estimate, count] : parts_) {
    for (int done = 0; done < count; done += symbols_per_poll) {
      workers_->poll();
      kernels<TransmitKernels>().draw_competitors(
          format.alphabet.symbol_set(), estimate, samples + done,
          std::min(symbols_per_poll, count - done), s.data(), random, log_ratios.data());
    }
    samples += count;
  }
  Lanes<double> means{};
  for (int k = 0; k < length(log_ratios); ++k)
    means[k % batch_size] += log_ratios[k] >= 0 ? std::exp(-log_ratios[k]) / competitor_draws : 0;
  for (double& mean : means) mean = std::max(std::log(mean), log_impossible);
  return means;
}

// The saddlepoint is the s that maximises J. J is concave, so Newton's method finds that s.
Lanes<double> ReceivedBlocks::log_pairwise_errors(const PacketFormat& format, double s,
                                                  RandomLanes& random) const {
  Lanes<double> log_errors{};
  Lanes<float> lane_s{};
  Lanes<double> low{};  // These two bracket the saddlepoint.
  Lanes<double> high{};
  Lanes<bool> done{};
  Lanes<bool> needs_draws{};
  Lanes<double> information_at_s{};
  lane_s.fill(to_kernel_float(s));
  high.fill(infinity);
  for (int step = 0; step < most_s_steps && std::count(done.begin(), done.end(), false) > 0;
       ++step) {
    const Sums sums = sums_at(format, lane_s);
    for (int lane = 0; lane < batch_size; ++lane) {
      if (done[lane]) continue;
      const double slope = sums.slope[lane];
      const double curvature = sums.curvature[lane];
      const double change = slope / std::max(curvature, std::numeric_limits<double>::min());
      done[lane] = true;
      if (sums.symbol_errors[lane] == 0) {  // Only an identical codeword is as near.
        log_errors[lane] = -format.alphabet.bits * ln2 * format.symbols * blocks_;
      } else if (slope <= 0 && sums.value[lane] - slope < no_information) {
        log_errors[lane] = 0;
      } else {
        const bool settled = std::abs(change) < settled_s_change;
        log_errors[lane] =
            std::log(scaled_tail(std::sqrt(curvature) * (settled ? 1 + change : 1))) -
            sums.value[lane] - (settled ? slope * change / 2 : 0);
        done[lane] = settled;
        information_at_s[lane] = sums.value[lane];
        needs_draws[lane] = settled && curvature < least_smooth_variance &&
                            log_errors[lane] + format.threshold < sure_loss_margin;
        (slope > 0 ? low : high)[lane] = lane_s[lane];
        const double next =
            lane_s[lane] * std::clamp(1 + change, smallest_s_factor, largest_s_factor);
        const bool inside = next > low[lane] && next < high[lane];
        if (!settled)
          lane_s[lane] = to_kernel_float(inside ? next : std::sqrt(low[lane] * high[lane]));
      }
    }
  }
  if (std::count(needs_draws.begin(), needs_draws.end(), true) == 0) return log_errors;
  const Lanes<double> log_factors = log_drawn_factors(format, lane_s, random);
  for (int lane = 0; lane < batch_size; ++lane) {
    if (needs_draws[lane]) log_errors[lane] = log_factors[lane] - information_at_s[lane];
  }
  return log_errors;
}

}  // namespace syncbound::detail
