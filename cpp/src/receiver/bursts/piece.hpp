// One piece of a recording in memory, ready for the kernels. Each antenna's samples are scaled to
// suit single precision, and have their mean removed.
#pragma once

#include <syncbound/bursts.hpp>
#include <vector>

#include "simd/complex_rows.hpp"

namespace syncbound::detail {

// What is wrong with the samples that have been read so far.
struct SampleFaults {
  std::int64_t not_finite = 0;
  std::int64_t first_not_finite = std::numeric_limits<std::int64_t>::max();
  bool all_zero = true;

  void add(const SampleFaults& other);
};

class Piece {
 public:
  // A piece has `own` samples, and `before` and `after` more, which its neighbours own.
  struct Shape {
    int antennas;
    int before;
    int own;
    int after;

    [[nodiscard]] int size() const { return before + own + after; }
  };

  Piece(Shape shape, bool removes_mean);

  // Reads the piece that owns the samples from `first` on. Beyond the recording it has zeros. The
  // last piece of a search also counts the faults after its own samples.
  void load(const SampleReader& read, std::int64_t recording_size, std::int64_t first,
            bool is_last);

  // The recording's index of the first sample in the rows.
  [[nodiscard]] std::int64_t origin() const { return origin_; }
  [[nodiscard]] const ComplexRows& samples() const { return samples_; }
  // An antenna's samples have been multiplied by this.
  [[nodiscard]] double scale(int antenna) const { return scales_[antenna]; }
  [[nodiscard]] bool is_real() const { return is_real_; }
  [[nodiscard]] const SampleFaults& faults() const { return faults_; }

 private:
  void prepare(int antenna, int begin, int count);
  Pair<float> mend(SplitRows<float> row, int begin, int count);

  Shape shape_;
  bool removes_mean_;
  std::vector<std::complex<float>> read_;
  ComplexRows samples_;
  std::vector<double> scales_;
  std::int64_t origin_ = 0;
  bool is_last_ = false;
  bool is_real_ = true;
  SampleFaults faults_;
};

}  // namespace syncbound::detail
