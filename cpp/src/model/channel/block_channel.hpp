// From a block's errors to what its data symbols see. With the timing error e and the true offset
// nu, the sample at place k is
//
//   gain * exp(-j 2 pi frequency_error k) * sum over m of tap(m) * x[k - m] + noise,
//   tap(m) = p(e + m) * exp(-j 2 pi nu m).
#pragma once

#include <memory>
#include <optional>
#include <syncbound/link.hpp>
#include <vector>

#include "model/alphabet.hpp"
#include "model/channel/block.hpp"
#include "model/channel/rotation.hpp"
#include "model/channel/segment.hpp"
#include "model/pulse.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

// The lags, from `first` to `last`, whose taps are not negligible.
struct Lags {
  int first;
  int last;
};

// Has working memory: one for each thread.
class BlockChannel {
 public:
  // `power` scales the symbols' energy, on top of the link's own share for data.
  BlockChannel(const Link& link, std::shared_ptr<const Alphabet> alphabet, double power);

  [[nodiscard]] const std::vector<int>& indices() const { return *indices_; }
  [[nodiscard]] double amplitude() const { return amplitude_; }
  [[nodiscard]] Lags lags(const Block& block) const;
  [[nodiscard]] Complex tap(const Block& block, int lag) const;

  // What a generating function can take, and how finely.
  struct Detail {
    double s;         // the larger, the more sharply a symbol's loss depends on the phase
    bool precise;     // all but the longest blocks then get a stretch for each place
    bool neighbours;  // as symbols; else all interference is noise
  };

  // Calls `use` with each stretch of a block of that many symbols.
  template <class Use>
  void split(const Block& block, double symbols, const Detail& detail, Use use) {
    const Taps& taps = strongest_taps(block, detail.neighbours);
    const double estimate = amplitude_ * block.estimate;
    if (block.frequency_error == 0) {
      use(segment(taps, symbols, estimate, amplitude_ * block.gain, detail.s));
      return;
    }
    for (const RotationNode& node : turn_nodes(block, detail))
      use(segment(taps, symbols * node.share, estimate, times(amplitude_ * block.gain, node.phasor),
                  detail.s));
  }

 private:
  // The taps of a Stretch, and the power and the sum of all others.
  struct Taps {
    Complex carried;
    Complex leak;
    double own;
    double rest_power;
    Complex rest_sum;
    bool slipped;
  };

  const Taps& strongest_taps(const Block& block, bool neighbours) {
    if (!pulse_.band_limited() && neighbours && block.frequency == 0 && !block.slipped()) {
      const double error = std::abs(block.timing_error);  // The paper's case needs no look-up.
      triangle_.carried = 1 - error;
      triangle_.leak = error;
      return triangle_;
    }
    if (block.timing_error != timing_error_ || block.frequency != frequency_ ||
        neighbours != neighbours_)
      find_taps(block, neighbours);
    return taps_;
  }
  void find_taps(const Block& block, bool neighbours);
  const std::vector<RotationNode>& turn_nodes(const Block& block, const Detail& detail);

  Segment segment(const Taps& taps, double symbols, double estimate, Complex gain, double s) {
    Segment result = {symbols, estimate, times(gain, taps.carried), times(gain, taps.leak)};
    result.slipped = taps.slipped;
    if (taps.rest_power > 0) add_weak_taps(taps, gain, s, result);
    return result;
  }
  void add_weak_taps(const Taps& taps, Complex gain, double s, Segment& segment);
  double bounded_noise(const Segment& segment, Complex gain, double s);
  double weak_tap_sum();

  std::shared_ptr<const Alphabet> alphabet_;
  std::shared_ptr<const std::vector<int>> indices_;
  PulseShape pulse_;
  double amplitude_;

  RotationRule turn_;
  // The blocks of a packet often share their taps.
  double timing_error_ = 0;
  double frequency_ = 0;
  bool neighbours_ = true;
  Taps taps_{1, 0, 0, 0, 0, false};
  std::optional<double> weak_tap_sum_;  // Few blocks need it.
  Taps triangle_{};
};

}  // namespace syncbound::detail
