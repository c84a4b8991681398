// A sampler's importance weights are right only if its basis of the fading is unitary.
#include <doctest/doctest.h>

#include "support/eigenmodes.hpp"

TEST_CASE("a Hermitian form with repeated and negative eigenvalues gets a unitary basis") {
  using namespace syncbound::detail;
  for (const int size : {1, 2, 7, 40}) {
    Eigen::VectorXcd first(size);
    Eigen::VectorXcd second(size);
    for (int k = 0; k < size; ++k) {
      first[k] = std::polar(1.0, 0.3 * k * k);
      second[k] = std::polar(1.0 / (k + 1), 1.1 * k);
    }
    const Eigen::MatrixXcd product = first.lazyProduct(second.adjoint());
    const Eigen::MatrixXcd form = product + product.adjoint();
    const auto [values, vectors] = hermitian_modes_of(form);
    CAPTURE(size);
    CHECK(vectors.adjoint().lazyProduct(vectors).isIdentity(1e-12));
    CHECK(form.lazyProduct(vectors).isApprox(vectors * values.asDiagonal(), 1e-12));
    CHECK(values[0] == values.maxCoeff());
  }
}
