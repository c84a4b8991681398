// Tests the synchronizer, its Cramér-Rao bound, the detection threshold and a user's synchronizer.
#include <vector>

#include "support.hpp"

TEST_CASE("with almost no noise, the synchronizer finds the channel at any window length") {
  for (const int upsampling : {1, 2, 5, 16}) {
    for (const double max_delay : {0.0, 0.28, 3.0, 12.0}) {
      for (const sb::Sync sync : {sb::Sync::joint, sb::Sync::per_block}) {
        sb::Link link = make_link(96, 3, 7);
        link.upsampling = upsampling;
        link.max_delay = max_delay;
        link.sync = sync;
        link.data_interference = false;
        if (upsampling % 2 == 0) {
          link.antennas = 2;
          link.pilots[1] = {0.5, 1};
        }
        CAPTURE(upsampling);
        CAPTURE(max_delay);
        const sb::ReceivedPilots received = sb::receive_pilots(link, 120, 2);
        const sb::Synchronization found =
            sb::synchronize(received.samples, received.pilots, receiver_for(link));
        REQUIRE(found.delay.size() == received.delay.size());
        REQUIRE(found.gain.size() == received.gain.size());
        for (std::size_t k = 0; k < found.gain.size(); ++k) {
          CHECK(std::abs(found.delay[k / link.antennas] - received.delay[k / link.antennas]) <
                1e-4);
          CHECK(std::abs(found.gain[k] - received.gain[k]) < 1e-4);
        }
      }
    }
  }
}

TEST_CASE("a reused, copied or assigned Synchronizer gives the same results as synchronize") {
  const sb::Link link = make_link();
  const sb::ReceivedPilots received = sb::receive_pilots(link, 0, 6);
  const sb::Synchronization batch =
      sb::synchronize(received.samples, received.pilots, receiver_for(link));

  std::vector<sb::Synchronizer> synchronizers(3, sb::Synchronizer(sb::default_pilots(3), {}));
  for (sb::Synchronizer& synchronizer : synchronizers) {
    synchronizer = sb::Synchronizer(received.pilots, receiver_for(link));
  }
  REQUIRE(synchronizers[0].window() == received.window);
  const std::size_t packet_samples = received.samples.size() / 6;
  std::vector<double> delay(24);
  std::vector<sb::Complex> gain(24);
  for (std::size_t packet = 0; packet < 6; ++packet) {
    synchronizers[packet % 3]({&received.samples[packet * packet_samples], packet_samples},
                              {&delay[4 * packet], 4}, {&gain[4 * packet], 4});
  }
  CHECK(delay == batch.delay);
  CHECK(gain == batch.gain);
}

TEST_CASE("a burst with a frequency offset is found in a window, and anywhere in a recording") {
  const std::vector<sb::Complex> pilots = sb::default_pilots(15);
  constexpr double offset = -0.03;
  for (const int delay : {0, 9, 1000, 2100}) {
    CAPTURE(delay);
    const sb::Receiver receiver = {1, 1, delay < 10 ? 10.0 : 2100.0, true, 1, 0.04};
    std::vector<sb::Complex> samples(static_cast<std::size_t>(receiver.max_delay) + 15);
    for (int k = 0; k < 15; ++k)
      samples[delay + k] = pilots[k] * std::polar(2.0, two_pi * offset * k);
    const sb::Synchronization found = sb::synchronize(samples, pilots, receiver);
    CHECK(std::abs(found.delay.at(0) - delay) < 1e-4);
    CHECK(std::abs(found.gain.at(0) - 2.0) < 1e-3);
    CHECK(found.metric.at(0) == near(60, 1e-6));
    CHECK(found.frequency.at(0) == near(offset, 1e-4));
    samples.back() = not_a_number;
    CHECK_REFUSED(sb::synchronize(samples, pilots, receiver), "samples");
  }
}

TEST_CASE("a Synchronizer refuses bad buffers, and works afterwards") {
  sb::Synchronizer synchronizer(sb::default_pilots(7), {});
  std::vector<sb::Complex> samples(synchronizer.window());
  std::vector<double> delay(1);
  std::vector<sb::Complex> gain(1, 1.0);
  CHECK_REFUSED(synchronizer({samples.data(), 3}, delay, gain), "samples");
  CHECK_REFUSED(synchronizer(samples, {}, gain), "delay");
  CHECK_REFUSED(synchronizer(samples, delay, {}), "gain");
  for (sb::Complex& sample : samples) {
    for (const double bad : {not_a_number, infinity}) {
      sample = {0, bad};
      CHECK_REFUSED(synchronizer(samples, delay, gain), "samples");
    }
    sample = 0;
  }
  synchronizer(samples, delay, gain);
  CHECK(gain[0] == 0.0);
  CHECK((delay[0] >= 0 && delay[0] <= 12));
  CHECK_REFUSED(sb::Synchronizer({}, {}), "pilots");
}

TEST_CASE("the Cramér-Rao bound falls as the gain grows, and is infinite at a gain of 0") {
  const std::vector<sb::Complex> pilots = sb::default_pilots(15);
  const std::vector<sb::Complex> gain = {1.0, {0, 2}, 0.0};
  const std::vector<double> delay(3, 1.23);
  const sb::CramerRao alone = sb::cramer_rao(pilots, gain, delay, {3, 5, 12.0, false});
  CHECK(alone.parameters == 9);
  CHECK(alone.fisher.size() == 81);
  CHECK(alone.delay[0] == near(4 * alone.delay[1], 1e-9));
  CHECK(alone.delay[2] == infinity);

  const sb::CramerRao joint = sb::cramer_rao(pilots, gain, delay, {3, 5, 12.0, true});
  CHECK(joint.parameters == 7);
  CHECK(joint.delay[2] == near(alone.delay[0] / 5, 1e-9));
}

TEST_CASE("the synchronizer reaches the Cramér-Rao bound at high SNR") {
  sb::Link link = make_link();
  link.rician_k = infinity;
  link.data_interference = false;
  sb::EstimationOptions options;
  options.samples = 1500;
  const sb::EstimationError error = sb::estimation_error(link, 40, options);
  CHECK(error.delay_mse_std_error < 0.1 * error.delay_mse);
  CHECK(std::abs(error.delay_mse - error.delay_crb) < 4 * error.delay_mse_std_error);
  CHECK(std::abs(error.gain_mse - error.gain_crb) < 4 * error.gain_mse_std_error);
  CHECK(error.slip_probability == 0);
}

TEST_CASE("under Rayleigh fading, the mean bound on one block's delay diverges") {
  sb::Link link = make_link();
  link.sync = sb::Sync::per_block;
  sb::EstimationOptions options;
  options.samples = 300;
  const sb::EstimationError error = sb::estimation_error(link, 0, options);
  CHECK(error.delay_crb == infinity);
  CHECK(error.slip_probability > 0);
}

TEST_CASE("a burst's delay, CFO and gain are found with either pulse and scattered pilots") {
  for (const sb::Pulse pulse : {sb::Pulse::rect, sb::Pulse::rrc}) {
    for (const int upsampling : {2, 3, 9}) {
      for (const double max_delay : {0.0, 0.3, 7.0}) {
        sb::Link link = make_link(600, 2, 5);
        link.pulse = pulse;
        link.upsampling = upsampling;
        link.max_delay = max_delay;
        link.max_frequency_offset = 0.002;
        link.pilot_places = {3, 4, 5, 40, 290};
        link.data_interference = false;
        CAPTURE(upsampling);
        CAPTURE(max_delay);
        const sb::ReceivedPilots received = sb::receive_pilots(link, 120, 2);
        const sb::Synchronization found =
            sb::synchronize(received.samples, received.pilots, receiver_for(link));
        for (std::size_t k = 0; k < found.gain.size(); ++k) {
          CHECK(std::abs(found.delay[k] - received.delay[k]) < 1e-4);
          CHECK(std::abs(found.frequency[k] - received.frequency[k]) < 1e-6);
          CHECK(std::abs(found.gain[k] - received.gain[k]) < 1e-4);
        }
      }
    }
  }
}

TEST_CASE("noise alone exceeds the detection threshold with the false-alarm probability") {
  for (const sb::Pulse pulse : {sb::Pulse::rect, sb::Pulse::rrc}) {
    sb::Link link = make_link(40, 2, 3);
    link.pulse = pulse;
    link.sync = pulse == sb::Pulse::rect ? sb::Sync::joint : sb::Sync::per_block;
    link.upsampling = 2;
    link.max_delay = 2;
    link.max_frequency_offset = 0.05;
    CHECK_REFUSED(sb::detection_threshold(link), "false_alarm");
    link.false_alarm = 0.3;
    const double threshold = sb::detection_threshold(link);
    const sb::ReceivedPilots noise = sb::receive_pilots(link, -150, 4000);
    double passed = 0;
    for (const double metric :
         sb::synchronize(noise.samples, link.pilots, receiver_for(link)).metric)
      passed += metric > threshold ? 1 : 0;
    CHECK(passed / 4000 == near(0.3, 0.1));
  }
}

TEST_CASE("a user's synchronizer is evaluated, and its exceptions reach the caller") {
  sb::Link link = make_link(48, 2, 7, 8);
  link.upsampling = 2;
  link.max_delay = 2;
  sb::ErrorOptions options;
  options.s = 0.4;
  options.rtol = 0.1;
  const sb::Estimate built_in = sb::error_probability(link, 3, options);
  using Samples = sb::View<const sb::Complex>;
  options.synchronizer = [&](Samples samples, Samples pilots) {
    sb::RunOptions alone;
    alone.threads = 1;
    const sb::Synchronization found = sb::synchronize(samples, pilots, receiver_for(link), alone);
    return sb::Synchronization{found.delay, found.gain};
  };
  const sb::Estimate wrapped = sb::error_probability(link, 3, options);
  CHECK(std::abs(wrapped.value - built_in.value) <
        4 * std::hypot(wrapped.std_error, built_in.std_error));
  options.synchronizer = [](Samples, Samples) { return sb::Synchronization{}; };
  CHECK_REFUSED(sb::error_probability(link, 3, options), "the synchronizer's delay");
  options.synchronizer = [](Samples, Samples) -> sb::Synchronization {
    throw std::domain_error("my own");
  };
  CHECK_THROWS_AS(sb::error_probability(link, 3, options), std::domain_error);
}
