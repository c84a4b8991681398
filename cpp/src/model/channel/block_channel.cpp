#include "model/channel/block_channel.hpp"

#include <algorithm>

#include "model/layout.hpp"

namespace syncbound::detail {
namespace {

// A panel of the turn's rule spans this many of the angles over which a symbol's loss bends, and
// never more than the radians that follow QPSK's fourth harmonic.
constexpr double bends_a_panel = 2.5;
constexpr double widest_panel = 0.7;
// A block that wants more is strong and turned past a decision boundary. Its loss is then nearly
// straight on each side of that, and eight panels give it to about 1%.
constexpr int most_panels = 8;
constexpr int precise_panels = 512;

}  // namespace

BlockChannel::BlockChannel(const Link& link, std::shared_ptr<const Alphabet> alphabet, double power)
    : alphabet_(std::move(alphabet)),
      indices_(std::make_shared<std::vector<int>>(data_indices(link))),
      pulse_(link),
      amplitude_(std::sqrt(power * data_energy(link))) {}

Lags BlockChannel::lags(const Block& block) const {
  if (block.timing_error == 0) return {0, 0};
  const int tail = pulse_.isi_tail();
  const auto below = static_cast<int>(std::floor(-block.timing_error));
  return {below - tail, below + 1 + tail};
}

Complex BlockChannel::tap(const Block& block, int lag) const {
  const double size = pulse_.autocorrelation(block.timing_error + lag);
  if (lag == 0 || block.frequency == 0) return size;
  return size * std::polar(1.0, -2 * pi * block.frequency * lag);
}

void BlockChannel::find_taps(const Block& block, bool neighbours) {
  timing_error_ = block.timing_error;
  frequency_ = block.frequency;
  neighbours_ = neighbours;
  taps_ = {1, 0, 0, 0, 0, false};
  weak_tap_sum_.reset();
  if (timing_error_ == 0) return;
  const int side = timing_error_ > 0 ? -1 : 1;
  const int shift = block.slipped() ? side * static_cast<int>(std::abs(timing_error_)) : 0;
  if (neighbours) {
    taps_.carried = tap(block, shift);
    taps_.leak = tap(block, shift + side);
    taps_.slipped = block.slipped();
    if (!pulse_.band_limited()) return;
    if (block.slipped()) taps_.own = tap(block, 0).real();
  } else {
    taps_.carried = tap(block, 0);
  }
  taps_.rest_power = pulse_.sampled_power(timing_error_) - std::norm(taps_.carried) -
                     std::norm(taps_.leak) - square(taps_.own);
  if (alphabet_->centred()) return;
  const Lags range = lags(block);
  taps_.rest_sum = -(taps_.carried + taps_.leak + taps_.own);
  for (int lag = range.first; lag <= range.last; ++lag) taps_.rest_sum += tap(block, lag);
}

// The sum of the sizes of the taps that are taken as noise.
double BlockChannel::weak_tap_sum() {
  if (weak_tap_sum_) return *weak_tap_sum_;
  const Lags range = lags({0, 0, timing_error_});
  double sum = -std::abs(taps_.carried) - std::abs(taps_.leak);
  for (int lag = range.first; lag <= range.last; ++lag)
    sum += std::abs(pulse_.autocorrelation(timing_error_ + lag));
  return weak_tap_sum_.emplace(sum);
}

// ISI has a peak, and Gaussian noise has none: in a strong block whose eye is open, it would bring
// symbol errors that cannot happen. Under a tilt t, ISI of variance v and peak B has a log MGF of
// at most t^2 v / 2 until the tilted mean t v reaches B, and it grows only as t B from there. This
// is the least noise that matches that, both at the metric's own tilt and at a decision boundary.
double BlockChannel::bounded_noise(const Segment& segment, Complex gain, double s) {
  const Alphabet& alphabet = *alphabet_;
  const double variance = (segment.noise - 1) / 2;
  const double distance = segment.estimate * alphabet.least_distance;
  const double tilt = 2 * s * distance;
  if (square(std::min(tilt, distance)) * variance <= 1) return segment.noise;  // as B^2 >= v
  const double margin =
      distance / 2 - alphabet.peak(segment.gain - segment.estimate) - alphabet.peak(segment.leak);
  const double peak = alphabet.peak(gain) * weak_tap_sum();
  const double eye = margin - peak;
  if (std::min(tilt, 2 * eye) * variance <= peak) return segment.noise;
  const double offset = square(peak) / (2 * variance);
  return std::max(1 + 4 * (tilt * peak - offset) / square(tilt),
                  square(margin) / (square(eye) + offset));
}

void BlockChannel::add_weak_taps(const Taps& taps, Complex gain, double s, Segment& segment) {
  const Alphabet& alphabet = *alphabet_;
  // Real symbols interfere along the gain, and only the real part counts.
  const double seen = alphabet.axes == 1 ? 2 * square(gain.real()) : std::norm(gain);
  segment.noise += seen * taps.rest_power * (1 - std::norm(alphabet.mean));
  if (!alphabet.centred()) {
    segment.offset = gain * taps.rest_sum * alphabet.mean;
  } else if (!alphabet.gaussian() && !taps.slipped) {
    segment.noise = bounded_noise(segment, gain, s);
  }
  segment.own = gain * taps.own;
  if (alphabet.axes == 0) return;
  // On a grid, what this weak tap brings from the other axis is noise too.
  if (alphabet.axes == 2) segment.noise += square(segment.own.imag());
  segment.own = segment.own.real();
}

const std::vector<RotationNode>& BlockChannel::turn_nodes(const Block& block,
                                                          const Detail& detail) {
  if (detail.precise) return turn_.nodes(*indices_, block.frequency_error, precise_panels);
  // The loss bends where a sample crosses a boundary: over the noise's deviation, or over a nat of
  // the metric if that is wider.
  const double slope = 2 * detail.s * amplitude_ * block.estimate * alphabet_->least_distance;
  const double speed = amplitude_ * std::sqrt(std::norm(block.gain)) * alphabet_->radius;
  const double per_radian =
      std::max(speed * std::min(slope, std::sqrt(2.0)) / bends_a_panel, 1 / widest_panel);
  const double wanted = 2 * pi * RotationRule::arc(*indices_, block.frequency_error) * per_radian;
  return turn_.nodes(*indices_, block.frequency_error,
                     1 + static_cast<int>(std::min(wanted, most_panels - 1.0)));
}

}  // namespace syncbound::detail
