// Evaluates a synchronizer's metric on a grid of delays and of carrier frequency offsets (CFOs)
// that span a wide range. At each delay, the window is multiplied by the conjugate of the pilots'
// waveform, and one fast Fourier transform (FFT) gives the correlation at every CFO.
#pragma once

#include <memory>
#include <vector>

#include "model/grid_size.hpp"
#include "receiver/synchronizer/spectrum_kernel.hpp"
#include "receiver/synchronizer/windows.hpp"
#include "simd/complex_rows.hpp"
#include "simd/fft_plan.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

// The metric is the sum of the squared correlations with a list of pilot sequences, over all
// windows. With several lists, it is the highest of their sums.
using PilotModes = std::vector<std::vector<Complex>>;

// The top of a lobe of the metric, as parabolas through the nearest grid points put it.
struct SpectralLobe {
  double delay;
  double frequency;
  double metric;
  double most;  // The true top is seldom higher than this.
};

// A bank allocates memory only when it is constructed or copied. Each thread needs its own copy.
class FftBank {
 public:
  // The pulse is truncated `reach` symbols from its centre.
  FftBank(const std::vector<PilotModes>& lists, const Receiver& receiver, const GridSize& size,
          int reach);

  [[nodiscard]] const GridSize& size() const { return size_; }
  [[nodiscard]] double delay_step() const {
    return 1.0 * size_.samples_per_delay / (size_.phases * upsampling_);
  }
  [[nodiscard]] double frequency_step() const { return 1.0 * upsampling_ / size_.fft_length; }
  // The grid is centred on 0, and its ends may lie beyond the range.
  [[nodiscard]] double frequency(double index) const {
    return (index - (size_.frequencies - 1) / 2.0) * frequency_step();
  }

  void scan(StridedWindows windows);

  // The grid has one more point on every side, so an index may be -1 or the axis's size.
  [[nodiscard]] double metric(int delay, int frequency) const {
    return unit_ * metrics_[std::size_t{1} * (frequency + 1) * stride_ + column_of_[delay + 1]];
  }

  // Returns the lobe of the highest grid point.
  SpectralLobe highest_lobe();
  // Returns the other lobes that could be higher than `metric`, the highest first.
  View<const SpectralLobe> lobes_above(double metric);

 private:
  struct Tables {
    FftPlan plan;
    std::vector<std::vector<std::vector<Pair<float>>>> taps;  // [list][mode * phases + phase]
  };

  [[nodiscard]] Tables make_tables(const std::vector<PilotModes>& lists, const Receiver& receiver,
                                   int reach) const;
  void load(const Complex* window, double scale, int index);
  [[nodiscard]] SpectralLobe lobe_at(int delay, int frequency) const;
  [[nodiscard]] bool is_local_maximum(int delay, int frequency) const;
  MetricGrid inner_rows();

  GridSize size_;
  int upsampling_;
  // A row of metrics has a run of columns for each fraction of a sample.
  int run_;
  int stride_;
  std::vector<int> column_of_;  // [delay + 1]
  int first_sample_;            // of the window, that the first tap reads for the first column
  // Consecutive samples of a window go to consecutive rows, so that the next column of a row is at
  // the next delay of the grid. The rows of one window are followed by those of the next.
  int columns_;
  ComplexRows samples_;
  std::shared_ptr<const Tables> tables_;
  Scratch scratch_;

  double unit_ = 1;  // The samples are scaled to fit single precision.
  std::vector<float> metrics_;
  std::vector<float> list_metrics_;
  std::vector<float> maxima_;  // [column]
  std::pair<int, int> highest_;
  std::vector<int> rows_;
  // This keeps its full size, because a copy would lose a reserved capacity.
  std::vector<SpectralLobe> lobes_;
};

}  // namespace syncbound::detail
