// Whatever the general sampler's mixture has learnt, its draws have the density that it reports.
#include <doctest/doctest.h>

#include "averages.hpp"
#include "sampling/general/draw_mixture.hpp"

TEST_CASE("the importance weights of a fitted mixture give the link's own means") {
  using namespace syncbound;
  using namespace syncbound::detail;
  Link link;
  link.blocklength = 60;
  link.blocks = 3;
  link.antennas = 2;
  link.bits = 10;
  link.pilots = default_pilots(5);
  link.max_delay = 2;
  link.upsampling = 2;
  link.rician_k = 2;
  link.doppler = 0.02;
  link.phase_noise = 0.05;
  link.max_frequency_offset = 0.01;
  link.tracking = Tracking::code;
  SUBCASE("on a single carrier") {}
  SUBCASE("in OFDM, whose second basis of the fading is complex") {
    link.subcarriers = 5;
    link.max_delay = 0;
    link.upsampling = Link().upsampling;
    link.delay_spread = 0.03;
    link.pilot_places = {0, 1, 3, 5, 6};
  }
  Workers workers({});
  const PacketShape shape(operating_point(link, 0, {}, workers));
  DrawMixture mixture(link, shape);
  NormalSource source(Random(1));
  Packet packet(shape.normals);

  // The made-up failures are of two kinds: in one, all windows are distorted, and in the other, one
  // block's phase noise is.
  const auto distort = [&](bool all_windows, int block) {
    const int group = all_windows ? group_window_noise : group_phase_noise;
    const int count = packet.size(group) / (all_windows ? 1 : link.blocks);
    const auto shift = static_cast<float>((all_windows ? 3 : 4) / std::sqrt(count));
    for (int k = 0; k < count; ++k) packet[group][(all_windows ? 0 : block * count) + k] += shift;
    for (int k = 0; all_windows && k < packet.size(group_fading); ++k)
      packet[group_fading][k] *= 0.8F;
  };
  for (int round = 0; round < 4; ++round) {
    std::vector<CountedFailure> failures;
    for (int k = 0; k < 300; ++k) {
      source.redraw(packet);
      distort(k % 2 == 0, k % 3);
      failures.push_back({mixture.summary(packet), 1});
    }
    mixture.learn(failures);
  }
  REQUIRE(mixture.has_learnt());

  constexpr int draws = 150'000;
  constexpr double rare_level = 4;
  const int steps = packet.size(group_phase_noise) / link.blocks;
  Eigen::Array4d sums = Eigen::Array4d::Zero();
  Eigen::Array4d squares = Eigen::Array4d::Zero();
  for (int draw = 0; draw < draws; ++draw) {
    source.redraw(packet);
    mixture.tilt(packet, source);
    const auto scaled_sum = [&](int group, int count) {
      return Eigen::VectorXf::Map(packet[group], count).sum() / std::sqrt(count);
    };
    const Eigen::Array4d values(
        1, square(packet[group_fading][0]),
        square(scaled_sum(group_window_noise, packet.size(group_window_noise))),
        scaled_sum(group_phase_noise, steps) < -rare_level ? 1 / gaussian_tail(rare_level) : 0);
    const Eigen::Array4d terms = values * std::exp(-mixture.log_ratio(packet));
    sums += terms;
    squares += terms.square();
  }
  const Eigen::Array4d errors = ((squares / draws - (sums / draws).square()) / draws).sqrt();
  for (int k = 0; k < 4; ++k) {
    CAPTURE(k);
    // Plain draws would show the last event twice. It is the mirror image of one that was learnt.
    CHECK(errors[k] < 0.05);
    CHECK(std::abs(sums[k] / draws - 1) < 4 * errors[k]);
  }
}
