#include "bound/transmitter.hpp"

#include <algorithm>

#include "bound/mgf/noise_lattice.hpp"
#include "model/layout.hpp"
#include "simd/dispatch.hpp"
#include "simd/pairs.hpp"

namespace syncbound::detail {
namespace {

// Above this probability, plain draws are cheaper for the same error.
constexpr double log_common = -3;
// The lattice leaves out noise whose chance is this many nats under the packet's failure, or under
// the tilted noise's bulk.
constexpr double lattice_depth = 12;
constexpr double widest_lattice = 10;  // Noise beyond has a chance under 1e-43.

// The symbols are tilted too where a block is long enough to repay that, and has no turn and little
// interference, as their law takes no account of either.
constexpr int least_tilted_symbols = 16;
constexpr double most_tilted_timing_error = 0.1;
constexpr double untilted_share = 0.01;  // so that no point is ever left out

constexpr int symbols_a_poll = 256;

// The search for a transmission's best s: its longest steps, and the one that ends it, as factors.
constexpr double longest_rise = 4;
constexpr double longest_fall = 1.0 / 16;
constexpr double settled_change = 0.02;
constexpr double no_information = 1e-3;  // nats
constexpr int most_steps = 60;

// The saddlepoint approximation of a rival's chance is too low where few symbols are in doubt, as
// in a short packet or at a high rate. From this variance of a rival's lead on, it is within about
// 1%.
constexpr double least_smooth_variance = 25;
// A chance this many nats over exp(-T) loses the packet, whatever its error.
constexpr double sure_margin = 2;

float to_single(double x) {
  constexpr double largest = 1e12;  // s times its square is still a float
  return static_cast<float>(std::clamp(x, -largest, largest));
}
Pair<float> to_single(Complex z) { return {to_single(z.real()), to_single(z.imag())}; }

}  // namespace

std::size_t Transmitter::bytes(const Evaluation& bound) {
  const std::size_t kept_blocks = bound.kind == Bound::rcu ? bound.blocks : 1;
  return (kept_blocks * sizeof(SampleLanes) + 2 * sizeof(ComplexLanes)) * bound.symbols;
}

SymbolDistribution Transmitter::tilted_symbols(const Evaluation& bound, const Segment& segment,
                                               PacketCgf& cgf, const Guide& guide) {
  const Alphabet& alphabet = *bound.alphabet;
  if (alphabet.gaussian()) {
    // Given the symbol, the noise's integral is a constant times exp(growth |x|^2).
    const double a = segment.estimate;
    const double c = guide.s / (1 + guide.s * a * a);
    const double bend = guide.zeta * c * guide.s * a * a;
    const Complex mismatch = segment.gain - a;
    const double growth =
        guide.zeta * (guide.s * std::norm(mismatch) - c * std::norm(segment.gain)) +
        std::norm(bend * mismatch - guide.zeta * c * a) / (1 - bend);
    constexpr double most_growth = 0.9;
    return {alphabet.set(), nullptr, to_single(1 / (1 - std::min(growth, most_growth)))};
  }
  const std::vector<double> shares = cgf.tilted_shares(segment, guide.zeta);
  chances_.clear();
  for (const double share : shares)
    chances_.push_back(to_single((1 - untilted_share) * share + untilted_share / length(shares)));
  return {alphabet.set(), chances_.data(), 1};
}

void Transmitter::send(const Evaluation& bound, const Block& block, PacketCgf& cgf,
                       const Guide& guide, SampleLanes* samples) {
  const auto& kernel = kernels<TransmitKernels>();
  const Alphabet& alphabet = *bound.alphabet;
  const BlockChannel& channel = bound.channel;
  const std::vector<int>& indices = channel.indices();
  const double estimate = channel.amplitude() * block.estimate;
  const Complex gain = channel.amplitude() * block.gain;
  const double own_tap = channel.tap(block, 0).real();

  // The symbols that the taps reach, and before or after them the sent ones. A slip of more than
  // the block's length shares no symbols with it, however far it goes.
  const Lags lags = channel.lags(block);
  taps_.clear();
  for (int lag = lags.last; lag >= lags.first && lags.last > lags.first; --lag)
    taps_.push_back(to_single(lag == 0 ? 0 : channel.tap(block, lag)));
  const int span = indices.back() + 1;
  const int shift = std::clamp(lags.last, -span, span + length(taps_));
  const int sent_at = std::max(shift, 0);
  const int others_at = sent_at - shift;
  symbols_.resize(std::max(sent_at, others_at + length(taps_)) + span);
  kernel.draw_symbols({alphabet.set(), nullptr, 1}, nullptr, length(symbols_), random_,
                      symbols_.data(), log_weights_.data());
  const bool clean =
      block.frequency_error == 0 && std::abs(block.timing_error) < most_tilted_timing_error;
  if (guide.zeta > 0 && clean && length(alphabet.representatives) != 1 &&
      (alphabet.gaussian() || length(indices) >= least_tilted_symbols)) {
    kernel.draw_symbols(tilted_symbols(bound, {1, estimate, own_tap * gain}, cgf, guide),
                        indices.data(), length(indices), random_, &symbols_[sent_at],
                        log_weights_.data());
  }

  const double depth = lattice_depth + std::log(1.0 * bound.blocks * bound.symbols);
  const double pull = guide.zeta * guide.s * estimate * 2 * alphabet.radius;
  const double radius =
      std::min({std::sqrt(depth - guide.log_error), std::sqrt(depth) + pull, widest_lattice});
  // A tilt changes nothing where no noise on the lattice comes near a decision boundary.
  double drift =
      std::abs(own_tap * gain - estimate) + (block.frequency_error != 0 ? 2 * std::abs(gain) : 0);
  for (const Pair<float> tap : taps_) drift += std::abs(gain * widen(tap));
  const double margin = estimate * alphabet.least_distance / 2 - drift * alphabet.radius;
  const double zeta = alphabet.gaussian() || margin < radius ? guide.zeta : 0;
  const bool on_lattice = zeta > 0 && !alphabet.gaussian();
  Transmission run = {
      alphabet.set(),
      0,
      nullptr,
      nullptr,
      &symbols_[sent_at],
      &symbols_[others_at],
      {taps_.data(), length(taps_)},
      to_single(own_tap),
      to_single(estimate),
      to_single(guide.s),
      to_single(zeta),
      noise_lattice(alphabet.axes == 0, on_lattice ? radius + lattice_step / 2 : 0, nodes_)};
  turns_.resize(indices.size());
  fill_rotations(indices, -block.frequency_error, 0, turns_.data());
  gains_.clear();
  for (const Complex turn : turns_) gains_.push_back(to_single(times(gain, turn)));
  void* scratch = scratch_.reserve(kernel.transmit_scratch(run));
  for (int done = 0; done < length(indices); done += symbols_a_poll) {
    workers_->poll();
    run.count = std::min(symbols_a_poll, length(indices) - done);
    run.indices = &indices[done];
    run.gains = &gains_[done];
    kernel.transmit(run, random_, scratch, samples + done, log_weights_.data());
  }
}

Transmitter::Sums Transmitter::information(const Evaluation& bound, const Lanes<float>& s) {
  workers_->poll();
  Sums sums;
  const SampleLanes* samples = samples_.data();
  for (const float estimate : estimates_) {
    kernels<TransmitKernels>().add_information(
        bound.alphabet->set(), estimate, samples, bound.symbols, s.data(),
        {sums.value.data(), sums.slope.data(), sums.curvature.data(), sums.mistakes.data()});
    samples += bound.symbols;
  }
  return sums;
}

// The log of a rival's chance over exp(-J(s)), by importance sampling.
Lanes<double> Transmitter::log_drawn_chances(const Evaluation& bound, const Lanes<float>& s) {
  std::array<float, std::size_t{competitor_draws} * batch_size> leads{};
  for (int block = 0; block < length(estimates_); ++block) {
    for (int done = 0; done < bound.symbols; done += symbols_a_poll) {
      workers_->poll();
      kernels<TransmitKernels>().draw_competitors(
          bound.alphabet->set(), estimates_[block],
          &samples_[std::size_t{1} * block * bound.symbols + done],
          std::min(symbols_a_poll, bound.symbols - done), s.data(), random_, leads.data());
    }
  }
  Lanes<double> means{};
  for (int at = 0; at < length(leads); ++at)
    means[at % batch_size] += leads[at] >= 0 ? std::exp(-leads[at]) / competitor_draws : 0;
  for (double& mean : means) mean = std::max(std::log(mean), log_impossible);
  return means;
}

// The chance that a random codeword is at least as near as the sent one, by the saddlepoint
// approximation at the s that maximises J. That is concave, so Newton's method finds it.
Lanes<double> Transmitter::log_competitor_chances(const Evaluation& bound, double s) {
  Lanes<double> chances{};
  Lanes<float> at{};
  Lanes<double> low{};
  Lanes<double> high{};
  Lanes<bool> done{};
  Lanes<bool> coarse{};
  Lanes<double> peaks{};
  at.fill(to_single(s));
  high.fill(infinity);
  for (int step = 0; step < most_steps && std::count(done.begin(), done.end(), false) > 0; ++step) {
    const Sums sums = information(bound, at);
    for (int lane = 0; lane < batch_size; ++lane) {
      if (done[lane]) continue;
      const double slope = sums.slope[lane];
      const double curvature = sums.curvature[lane];
      const double move = slope / std::max(curvature, std::numeric_limits<double>::min());
      done[lane] = true;
      if (sums.mistakes[lane] == 0) {  // Only the same codeword is as near.
        chances[lane] = -bound.alphabet->bits * ln2 * bound.symbols * length(estimates_);
      } else if (slope <= 0 && sums.value[lane] - slope < no_information) {
        chances[lane] = 0;
      } else {
        const bool near = std::abs(move) < settled_change;
        chances[lane] = std::log(scaled_tail(std::sqrt(curvature) * (near ? 1 + move : 1))) -
                        sums.value[lane] - (near ? slope * move / 2 : 0);
        done[lane] = near;
        peaks[lane] = sums.value[lane];
        coarse[lane] = near && curvature < least_smooth_variance &&
                       chances[lane] + bound.threshold < sure_margin;
        (slope > 0 ? low : high)[lane] = at[lane];
        const double next = at[lane] * std::clamp(1 + move, longest_fall, longest_rise);
        const bool inside = next > low[lane] && next < high[lane];
        if (!near) at[lane] = to_single(inside ? next : std::sqrt(low[lane] * high[lane]));
      }
    }
  }
  if (std::count(coarse.begin(), coarse.end(), true) == 0) return chances;
  const Lanes<double> drawn = log_drawn_chances(bound, at);
  for (int lane = 0; lane < batch_size; ++lane) {
    if (coarse[lane]) chances[lane] = drawn[lane] - peaks[lane];
  }
  return chances;
}

double Transmitter::log_error(const Evaluation& bound, const std::vector<Block>& blocks,
                              PacketCgf& cgf, const Guide& guide, Random& random) {
  Guide tilt = guide;
  tilt.zeta = guide.log_error > log_common ? 0 : std::clamp(guide.zeta, 0.0, 1.0);
  random_ = random.lanes();
  log_weights_.fill(0);
  // RCU goes over all the samples again, for each s that it tries.
  const bool rcu = bound.kind == Bound::rcu;
  samples_.resize((rcu ? blocks.size() : 1) * bound.symbols);
  estimates_.clear();
  Lanes<float> s{};
  s.fill(to_single(guide.s));
  Lanes<double> logs{};  // of each transmission's chance of a rival, or of the bound on that
  for (const Block& block : blocks) {
    send(bound, block, cgf, tilt, &samples_[estimates_.size() * bound.symbols]);
    estimates_.push_back(to_single(bound.channel.amplitude() * block.estimate));
    if (rcu) continue;
    const Sums sums = information(bound, s);
    for (int lane = 0; lane < batch_size; ++lane) logs[lane] -= sums.value[lane];
    estimates_.clear();
  }
  if (rcu) logs = log_competitor_chances(bound, guide.s);
  double total = -infinity;
  for (int lane = 0; lane < batch_size; ++lane)
    total = log_add(total, log_weights_[lane] + std::min(bound.threshold + logs[lane], 0.0));
  return total - std::log(batch_size);
}

}  // namespace syncbound::detail
