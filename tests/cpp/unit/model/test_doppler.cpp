// The modes of the fading have Clarke's covariance.
#include <doctest/doctest.h>

#include "clarke.hpp"
#include "model/doppler.hpp"
#include "support/numeric.hpp"

TEST_CASE("the Doppler modes give J0 at every lag, with about the predicted rank") {
  using namespace syncbound::detail;
  for (const auto& [doppler, symbols] :
       {std::pair(1e-9, 50), {0.002, 72}, {0.05, 3}, {0.05, 600}}) {
    syncbound::Link link;
    link.blocks = 1;
    link.blocklength = symbols;
    link.doppler = doppler;
    const Eigen::MatrixXd modes = doppler_modes(link);
    CAPTURE(doppler);
    CHECK(std::abs(modes.cols() - rough_doppler_rank(link)) <= 9);
    for (const int first : {0, symbols / 3}) {
      for (int second = first; second < symbols; ++second) {
        const double expected = bessel_j0(2 * pi * doppler * (second - first));
        CHECK(std::abs(modes.row(first).dot(modes.row(second)) - expected) < 1e-10);
      }
    }
  }
}
