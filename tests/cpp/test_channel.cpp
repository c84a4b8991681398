// Tests the pilot windows that receive_pilots simulates.
#include "support.hpp"

TEST_CASE("the pilot window is the delayed, faded pilots in noise of unit variance") {
  sb::Link link = make_link(96, 3, 7);
  link.pilots[2] = {0.3, -1.1};
  link.data_interference = false;
  link.antennas = 2;
  link.sync = sb::Sync::per_block;
  constexpr int count = 40;
  const sb::ReceivedPilots received = sb::receive_pilots(link, 20, count);
  REQUIRE(received.window == 60 + 7 * 5);
  REQUIRE(received.gain.size() == count * 3 * 2);
  REQUIRE(received.samples.size() == received.gain.size() * received.window);

  const auto sent = [&](int sample) {
    return sample >= 0 && sample < 7 * 5 ? received.pilots[sample / 5] / std::sqrt(5.0) : 0.0;
  };
  double noise = 0;
  for (std::size_t k = 0; k < received.gain.size(); ++k) {
    const double position = received.delay[k / 2] * 5;
    const int whole = static_cast<int>(position);
    const double fraction = position - whole;
    for (int i = 0; i < received.window; ++i) {
      const sb::Complex clean = (1 - fraction) * sent(i - whole) + fraction * sent(i - whole - 1);
      noise += std::norm(received.samples[k * received.window + i] - received.gain[k] * clean);
    }
  }
  const auto samples = static_cast<double>(received.samples.size());
  CHECK(noise / samples == near(1, 4 / std::sqrt(samples)));
}

TEST_CASE("the blocks of a joint link share a uniform delay, and gains have unit power") {
  constexpr int count = 400;
  const sb::ReceivedPilots received = sb::receive_pilots(make_link(), 0, count);
  double delay = 0;
  double power = 0;
  int shared = 0;
  for (int k = 0; k < 4 * count; ++k) {
    delay += received.delay[k] / (4 * count);
    power += std::norm(received.gain[k]) / (4 * count);
    shared += received.delay[k] == received.delay[k - k % 4] ? 1 : 0;
  }
  CHECK(shared == 4 * count);
  CHECK(std::abs(delay - 6) < 4 * std::sqrt(12.0 / count));
  CHECK(std::abs(power - 1) < 4 / std::sqrt(4 * count));
}

TEST_CASE("a count of 0 gives an empty batch, and bad requests are refused") {
  CHECK(sb::receive_pilots(make_link(), 0, 0).samples.empty());
  CHECK_REFUSED(sb::receive_pilots(make_link(), 0, -1), "count");
  CHECK_REFUSED(sb::receive_pilots(make_link(), 0, 1'000'000'000), "count");
  CHECK_REFUSED(sb::receive_pilots(make_link(), not_a_number, 1), "snr_db");
}
