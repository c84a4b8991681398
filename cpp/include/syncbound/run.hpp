/// @file
/// How a computation runs: threads, progress, cancellation and the instruction set.
#pragma once

#include <cstdint>
#include <functional>
#include <stdexcept>
#include <syncbound/export.hpp>

namespace syncbound {

/// How far a computation has come. Neither `done` nor `done / expected` ever decreases.
struct Progress {
  std::int64_t done = 0;      ///< The number of packets that have been evaluated so far.
  std::int64_t expected = 0;  ///< The predicted total for the whole call. It is at least `done`.
};

/// The options of every function that can run for long. In this struct and in all others, set the
/// fields by name, because a later version may add fields.
struct RunOptions {
  /// The number of threads. 0 uses every core that the process may run on. Results do not depend on
  /// this number.
  int threads = 0;
  /// This function is called on the calling thread, about 20 times per second. It returns `false`
  /// to cancel the computation. If it throws, the computation stops too, and the exception reaches
  /// the caller.
  std::function<bool(const Progress&)> progress;
};

/// The exception that is thrown when the progress callback returns `false`.
class SYNCBOUND_API Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("cancelled by the progress callback") {}
};

/// Returns the instruction set of the vector kernels in use: `"avx512"`, `"avx2"` or `"portable"`.
/// It is the best that the processor has, unless the environment variable `SYNCBOUND_ISA` names
/// another.
/// @throws std::invalid_argument if that variable names an instruction set that is unknown, or that
///   the processor lacks.
SYNCBOUND_API const char* instruction_set();

/// Returns the library's version, as `"major.minor.patch"`.
SYNCBOUND_API const char* version();

}  // namespace syncbound
