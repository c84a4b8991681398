// Tests the search for bursts in a recording, and the acquisition of a wide range of offsets.
#include <random>
#include <vector>

#include "support.hpp"

namespace {

// Returns noise with a burst of rectangular pulses at each delay, at two samples per symbol.
std::vector<sb::Complex> recording(int size, const std::vector<sb::Complex>& pilots,
                                   const std::vector<int>& delays, double frequency) {
  std::mt19937 engine(1);  // NOLINT(bugprone-random-generator-seed): tests are seeded.
  std::normal_distribution<double> normal(0, 0.05);
  std::vector<sb::Complex> samples(size);
  for (sb::Complex& sample : samples) sample = {normal(engine), normal(engine)};
  for (const int delay : delays) {
    for (int k = 0; k < 2 * static_cast<int>(pilots.size()); ++k)
      samples[2 * delay + k] += pilots[k / 2] * std::polar(1.0, two_pi * frequency * k / 2);
  }
  return samples;
}

}  // namespace

TEST_CASE("bursts are found at both ends of a recording, and between them") {
  const std::vector<sb::Complex> pilots = sb::default_pilots(31);
  const std::vector<int> delays = {0, 200, 469};
  for (const double frequency : {0.0, -0.1}) {
    sb::BurstOptions options;
    options.upsampling = 2;
    options.max_frequency_offset = 2 * std::abs(frequency);
    const sb::FoundBursts found =
        sb::find_bursts(recording(1000, pilots, delays, frequency), pilots, options);
    REQUIRE(found.bursts.size() == delays.size());
    CHECK(found.warnings.empty());
    for (std::size_t k = 0; k < delays.size(); ++k) {
      CHECK(std::abs(found.bursts[k].delay - delays[k]) < 0.05);
      CHECK(std::abs(found.bursts[k].frequency - frequency) < 1e-3);
      CHECK(found.bursts[k].score > found.threshold);
    }
  }
}

TEST_CASE("a reader is asked only for the recording's samples, and its exception is passed on") {
  const std::vector<sb::Complex> pilots = sb::default_pilots(15);
  constexpr std::int64_t size = 700;
  sb::BurstOptions options;
  options.upsampling = 3.3;
  options.pulse = sb::Pulse::rrc;
  options.antennas = 2;
  const sb::SampleReader broken = [](std::int64_t first, sb::View<std::complex<float>> samples) {
    if (first < 0 || first + static_cast<std::int64_t>(samples.size()) / 2 > size)
      throw std::out_of_range("beyond the recording");
    for (std::complex<float>& sample : samples) sample = static_cast<float>(not_a_number);
  };
  const sb::FoundBursts found = sb::find_bursts(broken, size, pilots, options);
  CHECK(found.bursts.empty());
  CHECK(found.warnings.at(0).find("NaN") != std::string::npos);
  CHECK_THROWS_AS(sb::find_bursts(broken, 2 * size, pilots, options), std::out_of_range);
  CHECK_REFUSED(sb::find_bursts(sb::SampleReader(), size, pilots, options), "read");
  options.upsampling = 1;
  CHECK_REFUSED(sb::find_bursts(broken, size, pilots, options), "upsampling");
}

TEST_CASE("a burst that is more than a symbol rate off is acquired and decoded") {
  sb::Link link = make_link(24, 1, 7, 4);
  link.pulse = sb::Pulse::rrc;
  link.max_delay = 1;
  link.max_frequency_offset = 1.5;
  link.rician_k = infinity;
  link.data_interference = false;
  const sb::ReceivedPilots received = sb::receive_pilots(link, 120, 3);
  const sb::Synchronization found =
      sb::synchronize(received.samples, received.pilots, receiver_for(link));
  for (std::size_t k = 0; k < found.gain.size(); ++k) {
    CHECK(std::abs(found.frequency[k] - received.frequency[k]) < 1e-5);
    CHECK(std::abs(found.gain[k] - received.gain[k]) < 1e-3);
  }
  sb::ErrorOptions options;
  options.s = 0.3;
  options.samples = 8;
  options.sampler = sb::Sampler::plain;
  for (const sb::Tracking tracking : {sb::Tracking::none, sb::Tracking::code}) {
    link.tracking = tracking;
    CHECK(sb::error_probability(link, 25, options).value < 0.01);
  }
}
