// Turns a block's synchronization errors into the channel that its data symbols see. A timing error
// e causes intersymbol interference (ISI), and a residual carrier frequency offset (CFO) rotates
// the symbols. With the true CFO nu and the pulse's autocorrelation p, the sample at symbol index k
// is
//
//   gain * exp(-j 2 pi frequency_error k) * (sum over m of tap(m) * x[k - m]) + noise,
//   where tap(m) = p(e + m) * exp(-j 2 pi nu m).
//
// Over a wide range of CFOs, the matched filter is mistuned by the residual CFO. Then p is that
// filter's output, and nu is minus half the residual CFO.
//
// On a time-varying link, each GainNode has its own gain and estimate in place of that rotation.
#pragma once

#include <memory>
#include <optional>
#include <syncbound/link.hpp>
#include <vector>

#include "model/alphabet.hpp"
#include "model/channel/block.hpp"
#include "model/channel/block_symbols.hpp"
#include "model/channel/rotation.hpp"
#include "model/channel/segment.hpp"
#include "model/pulse.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

// The range of lags whose ISI taps are not negligible. It includes both ends.
struct Lags {
  int first;
  int last;
};

// This class has working memory, so each thread needs its own copy.
class BlockChannel {
 public:
  // `power` scales the energy of the data symbols, in addition to the link's pilot boost.
  BlockChannel(const Link& link, std::shared_ptr<const Alphabet> alphabet, double power);

  // These return the indices of the data symbols, and the factor on their gain.
  [[nodiscard]] const std::vector<int>& indices() const { return *indices_; }
  [[nodiscard]] double amplitude() const { return amplitude_; }

  // These give the exact taps, for a simulation of the symbols.
  [[nodiscard]] Lags lags(const Block& block) const;
  [[nodiscard]] Complex tap(const Block& block, int lag) const;

  // How much detail a generating function needs in its segments.
  struct Detail {
    // The bound's parameter. The larger it is, the more sharply the metric depends on the phase.
    double s;
    // If set, every symbol gets a segment of its own, except in the longest blocks.
    bool precise;
    // If set, the strongest ISI taps are kept as taps. Otherwise all ISI is modelled as noise.
    bool neighbours;
  };

  // Calls `use(segment)` for each segment of a block that has this many data symbols.
  template <class Use>
  void split(const Block& block, double symbols, const Detail& detail, Use use) {
    const IsiTaps& taps = isi_taps(block, detail.neighbours);
    if (block.symbols != nullptr) {
      const double parts_per_symbol = symbols / length(*indices_);
      for (const GainNode& node : block.symbols->nodes) {
        Segment of_node = segment(taps, parts_per_symbol * node.symbols, amplitude_ * node.estimate,
                                  amplitude_ * widen(node.gain), detail.s);
        of_node.noise += node.noise - 1;
        use(of_node);
      }
      return;
    }
    const double estimate = amplitude_ * block.estimate;
    if (block.frequency_error == 0) {
      use(segment(taps, symbols, estimate, amplitude_ * block.gain, detail.s));
      return;
    }
    for (const RotationNode& node : rotation_nodes(block, detail))
      use(segment(taps, symbols * node.share, estimate, times(amplitude_ * block.gain, node.phasor),
                  detail.s));
  }

 private:
  // The taps that a Segment keeps, at unit gain, and a summary of all the weak taps. The defaults
  // are those of perfect timing.
  struct IsiTaps {
    Complex carried = 1;
    Complex leak = 0;
    double own = 0;
    double weak_power = 0;
    Complex weak_sum = 0;  // It is computed only if the constellation has a mean.
    bool slipped = false;
  };

  [[nodiscard]] double mistuning(const Block& block) const {
    return wide_ ? block.frequency_error : 0;
  }
  [[nodiscard]] Complex rotated_tap(const Block& block, int lag, double output) const;
  const std::vector<double>& outputs();

  const IsiTaps& isi_taps(const Block& block, bool neighbours) {
    // This is the paper's case, which is cheap enough to need no cache.
    if (!pulse_.band_limited() && neighbours && block.frequency == 0 && !block.slipped()) {
      const double error = std::abs(block.timing_error);
      rect_taps_.carried = 1 - error;
      rect_taps_.leak = error;
      return rect_taps_;
    }
    if (block.timing_error != timing_error_ || block.frequency != frequency_ ||
        mistuning(block) != mistuning_ || neighbours != neighbours_)
      update_taps(block, neighbours);
    return taps_;
  }
  void update_taps(const Block& block, bool neighbours);
  const std::vector<RotationNode>& rotation_nodes(const Block& block, const Detail& detail);

  Segment segment(const IsiTaps& taps, double symbols, double estimate, Complex gain, double s) {
    Segment result = {symbols, estimate, times(gain, taps.carried), times(gain, taps.leak)};
    result.slipped = taps.slipped;
    if (taps.weak_power > 0) add_weak_taps(taps, gain, s, result);
    return result;
  }
  void add_weak_taps(const IsiTaps& taps, Complex gain, double s, Segment& segment);
  double noise_for_bounded_isi(const Segment& segment, Complex gain, double s);
  double weak_tap_magnitudes();

  std::shared_ptr<const Alphabet> alphabet_;
  std::shared_ptr<const std::vector<int>> indices_;
  PulseShape pulse_;
  bool wide_;
  double amplitude_;
  RotationRule rotation_rule_;
  IsiTaps rect_taps_;

  // The blocks of a packet often share their taps, so the last taps are cached with their inputs.
  double timing_error_ = 0;
  double frequency_ = 0;
  double mistuning_ = 0;
  bool neighbours_ = true;
  Lags lags_{};
  std::vector<double> outputs_;  // of the matched filter at those lags, computed on demand
  IsiTaps taps_;
  std::optional<double> weak_tap_magnitudes_;  // Few blocks need this.
};

}  // namespace syncbound::detail
