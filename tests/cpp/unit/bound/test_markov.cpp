// The matrix power of a Markov chain against a direct recursion over its steps.
#include <vector>

#include "bound/mgf/markov.hpp"
#include "support.hpp"
#include "support/random.hpp"

namespace bound_tests {
namespace {

// A transition with this probability adds this constant to the sum.
struct Transition {
  double probability;
  double term;
};

// Returns the MGF of the sum at `zeta`. The transitions are in column-major order.
sb::Complex mgf_by_recursion(const std::vector<Transition>& chain, int states, int steps,
                             sb::Complex zeta) {
  std::vector<sb::Complex> row(states, 1.0 / states);
  for (int step = 0; step < steps; ++step) {
    std::vector<sb::Complex> next(states);
    for (int k = 0; k < states * states; ++k)
      next[k / states] += row[k % states] * chain[k].probability * std::exp(zeta * chain[k].term);
    row = next;
  }
  sb::Complex sum = 0;
  for (const sb::Complex entry : row) sum += entry;
  return sum;
}

TEST_CASE("The matrix power of a Markov chain agrees with a recursion over its steps") {
  sb::detail::Random random(0);
  const double zeta = 0.7;
  const sb::Complex complex_zeta(zeta, 0.05);
  for (const int states : {2, 4, 5, 16}) {  // From 5 states on, the matrices have a dynamic size.
    for (const int steps : {1, 6, 301}) {   // The longest chain has to be rescaled.
      CAPTURE(states);
      CAPTURE(steps);
      std::vector<Transition> chain;
      std::vector<sb::detail::Jet> jets;
      std::vector<sb::Complex> values;
      for (int k = 0; k < states * states; ++k) {
        const auto [probability, term] =
            chain.emplace_back(Transition{random.uniform() / states, 4 * random.uniform()});
        const double mgf = probability * std::exp(zeta * term);
        jets.push_back({mgf, mgf * term, mgf * term * term});
        values.push_back(probability * std::exp(complex_zeta * term));
      }

      const sb::detail::ScaledComplex value = sb::detail::chain_value(values.data(), states, steps);
      const sb::Complex expected = mgf_by_recursion(chain, states, steps, complex_zeta);
      CHECK(std::abs(value.mantissa * std::exp(value.log_scale) / expected - 1.0) < 1e-10);

      // A small imaginary step h changes the CGF by i h mean - h^2 variance / 2.
      const double h = 1e-4;
      const double cgf = std::log(mgf_by_recursion(chain, states, steps, zeta).real());
      const sb::Complex change = std::log(mgf_by_recursion(chain, states, steps, {zeta, h})) - cgf;
      const auto cumulants = sb::detail::chain_cumulants(jets.data(), states, steps);
      CHECK(cumulants.value == near(cgf, 1e-10));
      CHECK(cumulants.mean == near(change.imag() / h, 1e-6));
      CHECK(cumulants.variance == near(-2 * change.real() / (h * h), 1e-4));
    }
  }
}

}  // namespace
}  // namespace bound_tests
