// Draws a packet's pilot windows sample by sample.
#pragma once

#include <optional>
#include <syncbound/link.hpp>
#include <vector>

#include "model/link.hpp"
#include "model/sampled_pulse.hpp"
#include "support/numeric.hpp"
#include "support/random.hpp"

namespace syncbound::detail {

// A batch of packets' windows, with the truth behind them.
struct Windows {
  std::vector<Complex> samples;     // [packet][block][antenna][sample]
  std::vector<Complex> gains;       // [packet][block][antenna]
  std::vector<double> delays;       // [packet][block]
  std::vector<double> frequencies;  // [packet][block]

  void resize(const Link& link, std::size_t packets) {
    delays.resize(packets * link.blocks);
    frequencies.resize(delays.size());
    gains.resize(delays.size() * link.antennas);
    samples.resize(gains.size() * window_size(link));
  }
};

// The places of a block's data symbols that can reach its window.
std::vector<int> data_in_window(const Link& link);

class WindowSource {
 public:
  WindowSource(const Link& link, double snr_db);

  [[nodiscard]] int window() const { return window_; }
  [[nodiscard]] const std::vector<Complex>& pilots() const { return pilots_; }

  // Fills blocks x antennas x window samples, blocks x antennas gains, and blocks delays and
  // offsets.
  void draw(Random random, Complex* samples, Complex* gain, double* delay, double* frequency);

  // The data symbols of a block that can reach its window.
  [[nodiscard]] int data_symbols() const { return length(data_); }
  [[nodiscard]] const std::vector<int>& data_indices() const { return data_indices_; }

  // Both as sent. A Gaussian codebook has no points.
  [[nodiscard]] const std::vector<Complex>& points() const { return points_; }
  [[nodiscard]] double data_amplitude() const { return data_amplitude_; }

  // A block's window at unit gain and with no noise. `data` are as sent, at `data_places()`.
  const std::vector<Complex>& waveform(double delay, double frequency, const Complex* data);

 private:
  Complex draw_symbol(Random& random) const;
  void turn_to(double frequency);
  void hold_symbols(double delay);
  void shape_symbols(double delay);

  const Link* link_;
  Fading fading_;
  int window_;
  std::vector<Complex> pilots_;  // as sent
  std::vector<Complex> points_;  // as sent; none for a Gaussian codebook
  double data_amplitude_;
  std::vector<int> pilot_indices_;
  std::vector<int> data_indices_;
  std::vector<Complex> data_;
  std::vector<Complex> waveform_;
  std::vector<Pair<double>> normals_;

  // Blocks that share a delay and an offset share what depends on them alone.
  double frequency_ = 0;
  std::vector<Complex> turned_pilots_;
  std::vector<Complex> data_turns_;
  std::vector<Complex> turned_data_;

  // For the rectangle: the symbols that can reach the window, and how many come before the pilots.
  std::vector<Complex> held_;
  int held_before_ = 0;

  // For a band-limited pulse.
  std::vector<int> pilot_offsets_;  // in the window, in samples, with no delay
  std::vector<int> data_offsets_;
  std::optional<double> shaped_delay_;
  std::optional<SampledPulse> pilot_pulse_;
  std::optional<SampledPulse> data_pulse_;
  std::vector<Complex> shaped_pilots_;
  std::vector<Complex> shaped_data_;
};

}  // namespace syncbound::detail
