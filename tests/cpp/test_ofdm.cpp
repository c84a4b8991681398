// Tests the OFDM links. The Python tests hold their bounds against independent values. Here the
// sanitizers see each stage of the simulator.
#include "support.hpp"

TEST_CASE("Link::nr is a grid with the standard's DMRS") {
  const sb::Link link = sb::Link::nr(1, 4, 16, {3, 1}, 2, 2);
  CHECK(link.pilot_places == std::vector<int>{12, 13, 18, 19, 36, 37, 42, 43});
  CHECK(link.blocklength == 96);
  CHECK(link.effective_diversity() == near(2, 1e-12));
  CHECK(sb::Link::ofdm(12, 4, 16).pilot_places == sb::Link::nr(1, 4, 16).pilot_places);
  CHECK_REFUSED(sb::Link::nr(1, 4, 16, {4}), "dmrs_symbols");
}

TEST_CASE("a field of the other waveform is refused, and a short cyclic prefix is noted") {
  sb::Link link = sb::Link::nr(1, 4, 16);
  CHECK(sb::cyclic_prefix_warning(link).empty());
  link.delay_spread = 0.05;
  CHECK(sb::cyclic_prefix_warning(link).find("cyclic_prefix is 0.07") == 0);
  link.pulse = sb::Pulse::rrc;
  CHECK_REFUSED(sb::validate(link), "pulse");
  link = make_link();
  link.delay_spread = 0.01;
  CHECK_REFUSED(sb::validate(link), "delay_spread");
}

TEST_CASE("on a grid with every impairment, each receiver beats the one before") {
  sb::Link link = sb::Link::ofdm(13, 3, 70, {0}, 3, 2);
  link.antennas = 2;
  link.rician_k = 0.5;
  link.delay_profile = sb::DelayProfile::tdl_b;
  link.delay_spread = 0.01;
  link.doppler = 0.08;
  link.phase_noise = 0.1;
  link.max_frequency_offset = 0.05;
  link.max_delay = 0.02;
  sb::ErrorOptions options;
  options.s = 0.5;
  options.sampler = sb::Sampler::plain;
  options.samples = 200;
  const double pilots = sb::error_probability(link, 2, options).value;
  link.tracking = sb::Tracking::code;
  const double code = sb::error_probability(link, 2, options).value;
  link.sync = sb::Sync::perfect;
  const double perfect = sb::error_probability(link, 2, options).value;
  CHECK(pilots > 1.5 * code);
  CHECK(code > 1.5 * perfect);
}
