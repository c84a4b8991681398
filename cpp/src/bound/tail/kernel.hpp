// The interface of the vector kernel that evaluates the saddlepoint approximation for a batch of
// packets. It holds plain data only; support/lanes.hpp gives the reason.
#pragma once

#include "bound/mgf/kernel.hpp"
#include "bound/mgf/segment_row.hpp"

namespace syncbound::detail {

// The cumulant generating function (CGF) is the log of a Chernoff bound: on the error probability
// for zeta > 0, and on the probability of success for zeta < 0. Below these values, the search for
// a saddlepoint can stop.
constexpr double cgf_of_no_error = -800;           // The error probability underflows a double.
constexpr double cgf_of_sure_error_precise = -37;  // The error probability rounds to 1 in a double.
constexpr double cgf_of_sure_error_rough = -10;    // It is within 5e-5 of 1.

enum class SaddleTask : std::uint8_t {
  solve,        // Finds each packet's saddlepoint, starting from the given zeta.
  evaluate,     // Evaluates each packet's CGF at the given zeta.
  per_segment,  // Evaluates each segment's own CGF of -I, at the zeta of the first lane.
};

struct SaddleSearch {
  SymbolModel model;
  double threshold;  // The payload T, in nats.
  SaddleTask task;
  int rows = 0;
};

// The kernel's inputs and outputs. Each array of numbers has batch_size entries, but for
// SaddleTask::per_segment the value, the slope and the curvature are [row][batch_size].
template <class T>
struct SaddleArrays {
  const SegmentLanes<T>* segments;
  const T* budget;  // The nats that a packet's segments could carry, minus the payload.
  T* zeta;          // This is both an input and an output.
  T* value;         // The CGF of T - I, where I is the information density.
  T* slope;
  T* curvature;
  T* log_error;  // The saddlepoint approximation, which only SaddleTask::solve writes.
};

struct SaddleKernels {
  // Returns the bytes of scratch memory that the kernel needs in single or in double precision.
  std::size_t (*saddle_scratch)(const SaddleSearch&, bool single);
  void (*saddles_single)(const SaddleSearch&, const SaddleArrays<float>&, void* scratch);
  // Double precision serves only BPSK and QPSK.
  void (*saddles_double)(const SaddleSearch&, const SaddleArrays<double>&, void* scratch);

  static const SaddleKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
