#include "model/channel/block_channel.hpp"

#include <algorithm>
#include <numeric>

#include "model/layout.hpp"
#include "model/link.hpp"

namespace syncbound::detail {
namespace {

// A symbol's loss is the amount by which its information density falls short of the maximum. A
// panel of the rotation rule spans this many times the angle over which that loss bends. Its width
// in radians is also limited, so that the rule follows the fourth harmonic of QPSK.
constexpr double bends_per_panel = 2.5;
constexpr double widest_panel = 0.7;
// A block that would need more panels is strong, and is rotated past a decision boundary. Its loss
// is then nearly linear on each side of the boundary, and eight panels give it to about 1%.
constexpr int max_rotation_panels = 8;
// With two nodes per panel, this resolves up to 1,024 phases in a block.
constexpr int precise_panels = 512;

}  // namespace

BlockChannel::BlockChannel(const Link& link, std::shared_ptr<const Alphabet> alphabet, double power)
    : alphabet_(std::move(alphabet)),
      indices_(std::make_shared<std::vector<int>>(data_indices(link))),
      pulse_(link),
      wide_(has_wide_range(link)),
      amplitude_(std::sqrt(power * data_energy(link))) {}

Lags BlockChannel::lags(const Block& block) const {
  if (block.timing_error == 0 && mistuning(block) == 0) return {0, 0};
  const int tail = pulse_.isi_tail();
  const auto below = static_cast<int>(std::floor(-block.timing_error));
  return {below - tail, below + 1 + tail};
}

Complex BlockChannel::rotated_tap(const Block& block, int lag, double output) const {
  const double frequency = block.frequency - mistuning(block) / 2;
  if (lag == 0 || frequency == 0) return output;
  return output * std::polar(1.0, -2 * pi * frequency * lag);
}

Complex BlockChannel::tap(const Block& block, int lag) const {
  double output = 0;
  pulse_.filter_outputs(block.timing_error + lag, mistuning(block), {&output, 1});
  return rotated_tap(block, lag, output);
}

const std::vector<double>& BlockChannel::outputs() {
  if (!outputs_.empty()) return outputs_;
  outputs_.resize(lags_.last - lags_.first + 1);
  pulse_.filter_outputs(timing_error_ + lags_.first, mistuning_, outputs_);
  return outputs_;
}

void BlockChannel::update_taps(const Block& block, bool neighbours) {
  timing_error_ = block.timing_error;
  frequency_ = block.frequency;
  mistuning_ = mistuning(block);
  neighbours_ = neighbours;
  lags_ = lags(block);
  taps_ = {};
  outputs_.clear();
  weak_tap_magnitudes_.reset();
  if (lags_.first == lags_.last) return;
  // A mistuned filter's power has no closed form, so all its outputs are needed.
  const auto tap_at = [&](int lag) {
    if (mistuning_ == 0 || lag < lags_.first || lag > lags_.last) return tap(block, lag);
    return rotated_tap(block, lag, outputs()[lag - lags_.first]);
  };
  // After a timing slip, the sample carries the symbol at the lag `shift`. The strongest ISI comes
  // from the adjacent symbol on this side of the carried symbol.
  const int side = timing_error_ > 0 ? -1 : 1;
  const int shift = block.slipped() ? side * static_cast<int>(std::abs(timing_error_)) : 0;
  if (neighbours) {
    taps_.carried = tap_at(shift);
    taps_.leak = tap_at(shift + side);
    taps_.slipped = block.slipped();
    if (!pulse_.band_limited()) return;  // The rectangle has no further taps.
    if (block.slipped()) taps_.own = tap_at(0).real();
  } else {
    taps_.carried = tap_at(0);
  }
  const double power = mistuning_ == 0 ? pulse_.sampled_power(timing_error_)
                                       : std::inner_product(outputs().begin(), outputs().end(),
                                                            outputs().begin(), 0.0);
  taps_.weak_power = power - std::norm(taps_.carried) - std::norm(taps_.leak) - square(taps_.own);
  if (alphabet_->centred()) return;
  taps_.weak_sum = -(taps_.carried + taps_.leak + taps_.own);
  for (int lag = lags_.first; lag <= lags_.last; ++lag) taps_.weak_sum += tap_at(lag);
}

// Returns the sum of the magnitudes of the taps that are modelled as noise.
double BlockChannel::weak_tap_magnitudes() {
  if (weak_tap_magnitudes_) return *weak_tap_magnitudes_;
  double sum = -std::abs(taps_.carried) - std::abs(taps_.leak);
  for (const double output : outputs()) sum += std::abs(output);
  return weak_tap_magnitudes_.emplace(sum);
}

// Returns the noise variance that models the weak taps. ISI is bounded and Gaussian noise is not,
// so in a strong block with an open eye, noise of the ISI's full variance would cause symbol errors
// that cannot happen. Under an exponential tilt t, ISI of variance v and peak B has a log MGF of at
// most t^2 v / 2 until the tilted mean t v reaches B, and from there the log MGF grows only as t B.
// The result is the least variance that matches this, both at the metric's own tilt and at a
// decision boundary.
double BlockChannel::noise_for_bounded_isi(const Segment& segment, Complex gain, double s) {
  const Alphabet& alphabet = *alphabet_;
  const double variance = (segment.noise - 1) / 2;
  const double distance = segment.estimate * alphabet.least_distance;
  const double tilt = 2 * s * distance;
  // The peak B is at least sqrt(v), so such a small tilt cannot reach the peak.
  if (square(std::min(tilt, distance)) * variance <= 1) return segment.noise;
  const double margin =
      distance / 2 - alphabet.peak(segment.gain - segment.estimate) - alphabet.peak(segment.leak);
  const double peak = alphabet.peak(gain) * weak_tap_magnitudes();
  const double eye_opening = margin - peak;
  if (std::min(tilt, 2 * eye_opening) * variance <= peak) return segment.noise;
  const double offset = square(peak) / (2 * variance);
  return std::max(1 + 4 * (tilt * peak - offset) / square(tilt),
                  square(margin) / (square(eye_opening) + offset));
}

// Adds the weak taps to a segment as Gaussian noise, and the tap of the expected symbol after a
// slip.
void BlockChannel::add_weak_taps(const IsiTaps& taps, Complex gain, double s, Segment& segment) {
  const Alphabet& alphabet = *alphabet_;
  // Real symbols interfere in the direction of the gain, and the metric sees only the real part.
  const double isi_gain = alphabet.axes == 1 ? 2 * square(gain.real()) : std::norm(gain);
  segment.noise += isi_gain * taps.weak_power * (1 - std::norm(alphabet.mean));
  if (!alphabet.centred()) {
    segment.offset = gain * taps.weak_sum * alphabet.mean;
  } else if (!alphabet.gaussian() && !taps.slipped) {
    segment.noise = noise_for_bounded_isi(segment, gain, s);
  }
  segment.own = gain * taps.own;
  if (alphabet.axes == 0) return;
  // The integrals of a grid are one-dimensional, so what the weak tap `own` brings from the other
  // axis is modelled as noise too.
  if (alphabet.axes == 2) segment.noise += square(segment.own.imag());
  segment.own = segment.own.real();
}

const std::vector<RotationNode>& BlockChannel::rotation_nodes(const Block& block,
                                                              const Detail& detail) {
  if (detail.precise) return rotation_rule_.nodes(*indices_, block.frequency_error, precise_panels);
  // A symbol's loss bends where the rotation takes its sample across a decision boundary. The bend
  // is as wide as the noise's standard deviation, or as one nat of the metric if that is wider.
  const double metric_slope =
      2 * detail.s * amplitude_ * block.estimate * alphabet_->least_distance;
  const double shift_per_radian = amplitude_ * std::sqrt(std::norm(block.gain)) * alphabet_->radius;
  const double panels_per_radian =
      std::max(shift_per_radian * std::min(metric_slope, std::sqrt(2.0)) / bends_per_panel,
               1 / widest_panel);
  const double wanted =
      2 * pi * RotationRule::arc(*indices_, block.frequency_error) * panels_per_radian;
  return rotation_rule_.nodes(*indices_, block.frequency_error,
                              1 + static_cast<int>(std::min(wanted, max_rotation_panels - 1.0)));
}

}  // namespace syncbound::detail
