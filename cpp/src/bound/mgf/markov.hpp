// The moment generating function (MGF) of a sum of terms along a Markov chain. Each entry of the
// matrix A is the probability of a transition times the MGF of that transition's term. The sum's
// MGF is then the mean of the row sums of A^steps.
#pragma once

#include <syncbound/view.hpp>

namespace syncbound::detail {

// A function's value and its first two derivatives.
struct Jet {
  double value;
  double first;
  double second;
};

// The log of an MGF and its first two derivatives, which are the mean and the variance under the
// exponential tilt.
struct Cumulants {
  double value = 0;
  double mean = 0;
  double variance = 0;

  // Adds `count` independent terms that each have the cumulants `other`.
  void add(double count, const Cumulants& other) {
    value += count * other.value;
    mean += count * other.mean;
    variance += count * other.variance;
  }
};

// The number mantissa * exp(log_scale), for products that would leave the range of a double.
struct ScaledComplex {
  Complex mantissa = 1;
  double log_scale = 0;

  ScaledComplex& operator*=(const ScaledComplex& other);
};

// Returns base^exponent, for an exponent of at least 0.
ScaledComplex scaled_power(Complex base, int exponent);

// Returns the cumulants of one term, given its MGF.
Cumulants cumulants_of(const Jet& mgf);

// These return the sum's cumulants, and its MGF at a complex argument. The matrix has `states` rows
// and columns, and is column-major.
Cumulants chain_cumulants(const Jet* matrix, int states, int steps);
ScaledComplex chain_value(const Complex* matrix, int states, int steps);

}  // namespace syncbound::detail
