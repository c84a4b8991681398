// Sends a block's data over a moving channel, and takes one sample per symbol after the matched
// filter. With the timing error e and the pulse's autocorrelation p, the sample at index k is
//
//   y[k] = (sum over j of h[j] * x[j] * p(k + e - j)) + noise.
//
// If the filter is mistuned by delta cycles per symbol, p is that filter's output, times
// exp(j pi delta (k - j)).
//
// Data fill every index j, those of the pilots and those outside the block too. The class draws no
// random numbers.
#pragma once

#include <memory>
#include <optional>
#include <tuple>
#include <vector>

#include "model/alphabet.hpp"
#include "model/kernel.hpp"
#include "model/pulse.hpp"
#include "simd/complex_rows.hpp"

namespace syncbound::detail {

// This class has working memory, so each thread needs its own copy.
class DataSamples {
 public:
  DataSamples(const Link& link, std::shared_ptr<const Alphabet> alphabet);

  // The normals that the symbols of a block take, and those that the noise at one antenna takes.
  static int symbol_normals(const Link& link);
  static int noise_normals(const Link& link);

  // Starts a block. `amplitude` is that of its data symbols, in noise of unit variance.
  void send(const float* normals, double amplitude, double timing_error, double mistuning);

  // Returns the block's symbols at unit mean power.
  [[nodiscard]] const ComplexRows& symbols() const { return symbols_; }

  // Writes the samples at one antenna, whose gains are row `row` of `gains`. The noise has the
  // given level, and its amplitude is multiplied by `noise_scale`.
  void receive(const ComplexRows& gains, int row, const float* normals, NoiseLevel level,
               double noise_scale, SplitRows<float> samples);

 private:
  // The symbols that are drawn for a block. Those beyond its end also stand before its start.
  static int drawn_symbols(const Link& link);

  void set_taps(double amplitude, double timing_error, double mistuning);

  std::shared_ptr<const Alphabet> alphabet_;
  std::vector<float> thresholds_;
  PulseShape pulse_;
  int block_length_;
  int drawn_;

  // Tap m multiplies the symbol at the index k + first_offset_ + m.
  std::vector<float> taps_;
  int first_offset_ = 0;
  std::tuple<double, double, double> taps_key_;  // the arguments of set_taps()
  // A mistuned filter's taps are real for symbols that are rotated by the first row. The second row
  // rotates the samples back. Without mistuning, there are no rows.
  std::optional<ComplexRows> half_turns_;
  std::vector<double> outputs_;
  std::vector<float> cycles_;

  ComplexRows symbols_;
  ComplexRows faded_;    // h[j] * x[j], from the index 0 on
  ComplexRows carried_;  // the same, from the index first_offset_ on
};

}  // namespace syncbound::detail
