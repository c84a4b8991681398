// Tests pilot_layout, and the bounds on a moving channel. The Python tests hold those bounds
// against independent values. Here the sanitizers see each stage of the simulator.
#include "support.hpp"

namespace {

sb::Link moving_link(sb::Tracking tracking) {
  sb::Link link = make_link(74, 2, 5, 24);
  link.pilot_places = {0, 9, 18, 27, 36};
  link.upsampling = 2;
  link.max_delay = 1;
  link.antennas = 2;
  link.max_frequency_offset = 0.004;
  link.max_frequency_drift = 1e-4;
  link.doppler = 0.02;
  link.phase_noise = 0.05;
  link.tracking = tracking;
  return link;
}

sb::Estimate plain_bound(const sb::Link& link, double snr_db) {
  sb::ErrorOptions options;
  options.s = 0.5;
  options.sampler = sb::Sampler::plain;
  options.samples = 200;
  return sb::error_probability(link, snr_db, options);
}

}  // namespace

TEST_CASE("pilot_layout puts groups between a preamble and a postamble") {
  CHECK(sb::pilot_layout(20, 2, 1, 6, 2) == std::vector<int>{0, 1, 6, 7, 12, 13, 19});
  CHECK_REFUSED(sb::pilot_layout(20, 21), "preamble");
}

TEST_CASE("both trackers follow a channel that defeats a single estimate") {
  for (const sb::Pulse pulse : {sb::Pulse::rect, sb::Pulse::rrc}) {
    const auto bound = [pulse](sb::Tracking tracking) {
      sb::Link link = moving_link(tracking);
      link.pulse = pulse;
      return plain_bound(link, 6).value;
    };
    const double untracked = bound(sb::Tracking::none);
    CHECK(untracked > 0.2);
    CHECK(bound(sb::Tracking::pilots) < untracked / 2);
    CHECK(bound(sb::Tracking::code) < untracked / 2);
  }
}

TEST_CASE("the windows of a moving channel have the gain at symbol 0") {
  sb::Link link = moving_link(sb::Tracking::none);
  link.upsampling = 1;
  link.max_delay = 0;
  const sb::ReceivedPilots received = sb::receive_pilots(link, 100, 1);
  CHECK(std::abs(received.samples[0] / received.pilots[0] - received.gain[0]) < 1e-4);
}
