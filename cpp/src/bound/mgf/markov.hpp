// The generating function of a sum along a Markov chain: the mean over the start states of the
// row sums of A^steps, where A holds each transition's probability times its own function.
#pragma once

#include <syncbound/view.hpp>

namespace syncbound::detail {

// A function's value with its first two derivatives.
struct Jet {
  double value;
  double first;
  double second;
};

// The log of a generating function, and its two derivatives.
struct Cumulants {
  double value = 0;
  double mean = 0;
  double variance = 0;

  void add(double times, const Cumulants& other) {
    value += times * other.value;
    mean += times * other.mean;
    variance += times * other.variance;
  }
};

// mantissa * exp(log_scale)
struct Scaled {
  Complex mantissa = 1;
  double log_scale = 0;

  Scaled& operator*=(const Scaled& other);
};

// The matrices are `states` x `states`, column-major. One state has a closed form.
Cumulants chain_cumulants(const Jet* matrix, int states, int steps);
Scaled chain_value(const Complex* matrix, int states, int steps);

}  // namespace syncbound::detail
