// The pilot window: the samples of one block, at one antenna, that the synchronizer sees. It runs
// from the first pilot at a delay of 0 to the end of the last pilot at the largest delay.
#pragma once

#include <optional>
#include <syncbound/link.hpp>
#include <variant>
#include <vector>

#include "model/link.hpp"
#include "model/mixer.hpp"
#include "model/modulator.hpp"
#include "simd/complex_rows.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

// The received windows of a batch of packets, with the true channels that produced them.
struct Windows {
  std::vector<Complex> samples;     // [packet][block][antenna][sample]
  std::vector<Complex> gains;       // [packet][block][antenna]
  std::vector<double> delays;       // [packet][block], in symbols
  std::vector<double> frequencies;  // [packet][block], in cycles per symbol

  void resize(const Link& link, std::size_t packets) {
    delays.resize(packets * link.blocks);
    frequencies.resize(delays.size());
    gains.resize(delays.size() * link.antennas);
    samples.resize(gains.size() * window_size(link));
  }
};

// Returns the indices of the data symbols of a block that can reach its pilot window.
std::vector<int> data_in_window(const Link& link);

// Makes a block's noiseless pilot window from its delay, its carrier frequency offset (CFO) and its
// data. Amplitudes are those for noise of unit variance per sample. The class draws no random
// numbers. It has working memory, so each thread needs its own copy.
class WindowSource {
 public:
  WindowSource(const Link& link, double snr_db);

  // Returns the number of samples in a window.
  [[nodiscard]] int window() const { return length(waveform_); }
  // Returns the number of data symbols that can reach the window.
  [[nodiscard]] int data_symbols() const { return length(data_indices_); }

  // These return the symbols as transmitted. A Gaussian codebook has no points, and its symbols are
  // CN(0, 1) times `data_amplitude`.
  [[nodiscard]] const std::vector<Complex>& pilots() const { return pilots_; }
  [[nodiscard]] const std::vector<Complex>& points() const { return points_; }
  [[nodiscard]] double data_amplitude() const { return data_amplitude_; }

  // Returns what applies a wide CFO to a window, or nothing if the link's range is narrow.
  [[nodiscard]] const std::optional<WindowMixer>& mixer() const { return mixer_; }

  // Returns the window at unit gain, which is valid until the next call. `data` holds the
  // transmitted symbols at the indices of `data_in_window`.
  const std::vector<Complex>& waveform(double delay, double frequency, const Complex* data);

  // Returns the window after a channel with one gain for each symbol index, in the row `row`.
  // The gains include a narrow CFO. A wide one is the caller's to apply.
  const std::vector<Complex>& waveform(double delay, const ComplexRows& gains, int row,
                                       const Complex* data);

 private:
  using Modulator = std::variant<RectModulator, BandLimitedModulator>;

  void set_frequency(double frequency);
  void set_rotated_pilots();
  const std::vector<Complex>& modulate(double delay);

  std::vector<Complex> pilots_;
  std::vector<Complex> points_;
  double data_amplitude_;
  std::vector<int> pilot_indices_;
  std::vector<int> data_indices_;
  Modulator modulator_;
  std::optional<WindowMixer> mixer_;

  // The blocks of a synchronization group share their CFO, so its rotations are kept.
  std::optional<double> frequency_ = 0;
  std::vector<Complex> rotated_pilots_;
  std::vector<Complex> data_rotations_;

  std::vector<Complex> rotated_data_;
  std::vector<Complex> waveform_;
};

}  // namespace syncbound::detail
