#include "receiver/bursts/piece.hpp"

#include <algorithm>

#include "receiver/bursts/kernel.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

// The largest sample is scaled to about 2 to this power. Sums of squares then cannot overflow, and
// have room for noise that is 400 dB weaker.
constexpr int scaled_exponent = 30;
constexpr int largest_scale_exponent = 120;

}  // namespace

void SampleFaults::add(const SampleFaults& other) {
  not_finite += other.not_finite;
  first_not_finite = std::min(first_not_finite, other.first_not_finite);
  all_zero = all_zero && other.all_zero;
}

Piece::Piece(Shape shape, bool removes_mean)
    : shape_(shape),
      removes_mean_(removes_mean),
      read_(std::size_t{1} * shape.antennas * shape.size()),
      samples_(shape.antennas, shape.size() + batch_size),
      scales_(shape.antennas) {}

void Piece::load(const SampleReader& read, std::int64_t recording_size, std::int64_t first,
                 bool is_last) {
  is_last_ = is_last;
  origin_ = first - shape_.before;
  const std::int64_t start = std::max<std::int64_t>(origin_, 0);
  const auto begin = static_cast<int>(start - origin_);
  const auto count = static_cast<int>(std::min(origin_ + shape_.size(), recording_size) - start);
  read(start, {read_.data(), std::size_t{1} * shape_.antennas * count});
  is_real_ = true;
  for (int antenna = 0; antenna < shape_.antennas; ++antenna) prepare(antenna, begin, count);
}

// Replaces the samples that are not finite by the mean of the others, and returns that mean.
Pair<float> Piece::mend(SplitRows<float> row, int begin, int count) {
  const auto at = [row](int i) { return Complex(row.values[i], row.values[row.stride + i]); };
  Complex sum = 0;
  int finite = 0;
  for (int i = 0; i < count; ++i) {
    if (!is_finite(std::norm(at(i)))) continue;
    sum += at(i);
    ++finite;
  }
  const Pair<float> mean = narrow(sum / std::max<double>(finite, 1));
  for (int i = 0; i < count; ++i) {
    if (is_finite(std::norm(at(i)))) continue;
    row.values[i] = mean.re;
    row.values[row.stride + i] = mean.im;
    if (begin + i >= shape_.before && (is_last_ || begin + i < shape_.before + shape_.own))
      faults_.add({1, origin_ + begin + i});
  }
  return mean;
}

// The recording has `count` of the piece's samples, from `begin` on.
void Piece::prepare(int antenna, int begin, int count) {
  const auto& kernel = kernels<RecordingKernels>();
  const SplitRows<float> whole = samples_.from(antenna);
  const SplitRows<float> row = {whole.values + begin, whole.stride};
  const std::complex<float>* read = &read_[std::size_t{1} * antenna * count];
  for (int i = 0; i < count; ++i) {
    row.values[i] = read[i].real();
    row.values[row.stride + i] = read[i].imag();
  }

  SampleSummary summary = kernel.summarise({row.values, row.stride}, count);
  Pair<float> mean = narrow(widen(summary.sum) / (1.0 * count));
  if (!is_finite(std::norm(widen(mean)))) {
    mean = mend(row, begin, count);
    summary = kernel.summarise({row.values, row.stride}, count);
  }
  const float largest = std::max(summary.largest.re, summary.largest.im);
  is_real_ = is_real_ && summary.largest.im == 0;
  faults_.all_zero = faults_.all_zero && largest == 0;
  const int exponent = largest > 0 ? scaled_exponent - std::ilogb(largest) : 0;
  scales_[antenna] = std::ldexp(1.0, std::min(exponent, largest_scale_exponent));
  kernel.normalise(row, count, removes_mean_ ? mean : Pair<float>{},
                   static_cast<float>(scales_[antenna]));
  for (float* part : {whole.values, whole.values + whole.stride}) {
    std::fill(part, part + begin, 0.0F);
    std::fill(part + begin + count, part + whole.stride, 0.0F);
  }
}

}  // namespace syncbound::detail
