// The modes of a resource grid's fading have the profile's correlation across the subcarriers.
#include <doctest/doctest.h>

#include "model/delay_profile.hpp"
#include "model/fading_modes.hpp"

TEST_CASE("the modes in frequency give the profile's correlation at every lag") {
  using namespace syncbound;
  using namespace syncbound::detail;
  for (const DelayProfile name : {DelayProfile::exponential, DelayProfile::tdl_c}) {
    for (const auto& [spread, subcarriers] :
         {std::pair(1e-9, 24), {0.1, 2}, {0.02, 61}, {0.01, 600}}) {
      Link link = Link::ofdm(subcarriers, 2, 1);
      link.delay_profile = name;
      link.delay_spread = spread;
      const Eigen::MatrixXcd modes = FadingModes(link).frequency;
      const PowerDelayProfile profile(link);
      CAPTURE(subcarriers);
      CHECK(modes.cols() <= 1.5 * profile.rough_rank(subcarriers));
      double worst = 0;
      for (const int first : {0, subcarriers / 3}) {
        for (int second = 0; second < subcarriers; ++second) {
          const Complex covariance = modes.row(first).dot(modes.row(second));
          worst = std::max(worst, std::abs(covariance - profile.correlation(second - first)));
        }
      }
      CHECK(worst < 1e-8);
    }
  }
}
