// An average over channels uses cheaper quadrature rules than a single channel's bound. These tests
// limit the bias that the cheaper rules cause.
#include "channels.hpp"
#include "support/random.hpp"

namespace bound_tests {
namespace {

// The link's other fields have their defaults.
struct BiasCase {
  int blocklength;
  int blocks;
  int pilots;
  int bits;
  double snr_db;
  double s;
  int packets;
  sb::Method method = sb::Method::saddlepoint;
  sb::Sync sync = sb::Sync::joint;
  const char* constellation = "bpsk";
  int antennas = 1;
};

TEST_CASE("The quadrature for averages biases the mean by under 0.1%") {
  constexpr auto saddlepoint = sb::Method::saddlepoint;
  constexpr BiasCase cases[] = {
      {288, 4, 15, 30, -4, 1, 5000},
      {288, 4, 15, 30, 2, 0.55, 20'000},
      {288, 4, 15, 30, -2, 0.6, 5000, sb::Method::normal},
      {288, 4, 15, 30, -2, 0.6, 500, sb::Method::exact},
      {288, 1, 15, 30, 15, 0.7, 10'000},
      {288, 4, 15, 160, 15, 0.5, 10'000},
      {288, 24, 3, 30, 2, 0.2, 2000, saddlepoint, sb::Sync::per_block},
      {288, 12, 7, 30, 20, 0.003, 4000, saddlepoint, sb::Sync::per_block},
      {8000, 4, 15, 2000, 2, 0.6, 5000},
      {288, 4, 15, 30, -5, 0.6, 1000, saddlepoint, sb::Sync::joint, "qpsk", 2},
      {288, 4, 15, 200, 8, 0.6, 500, saddlepoint, sb::Sync::joint, "qpsk"},
      {288, 4, 15, 30, -3, 0.6, 100, saddlepoint, sb::Sync::joint, "8psk"},
      {288, 4, 15, 200, 6, 0.6, 50, saddlepoint, sb::Sync::joint, "16qam"},
  };
  for (const BiasCase& test : cases) {
    INFO("case ", &test - cases);
    sb::Link link = make_link(test.blocklength, test.blocks, test.pilots, test.bits);
    link.sync = test.sync;
    link.constellation = sb::constellation(test.constellation);
    link.antennas = test.antennas;
    const Channels channels = estimated_channels(link, test.snr_db, test.packets);
    const auto with = [&](Accuracy accuracy) {
      return bounds(link, {link, test.method, accuracy}, test.snr_db, channels, test.s);
    };
    const std::vector<double> precise = with(Accuracy::precise);
    const std::vector<double> cheap = with(Accuracy::average);
    CHECK(cheap != precise);
    CHECK(mean(cheap) == near(mean(precise), 1e-3));
  }
}

// The packets have a strong block with a small residual CFO, and a weak block with a residual CFO
// of up to `largest_cfo` cycles per symbol. The receiver has perfect CSI.
Channels rotating_channels(double largest_cfo) {
  sb::detail::Random random(0);
  Channels channels;
  for (int packet = 0; packet < 300; ++packet) {
    for (const bool strong : {true, false}) {
      channels.gain.emplace_back(strong ? 1 : 0.7);
      channels.timing_error.push_back(0.1 * random.normal());
      channels.frequency_error.push_back((strong ? 0.05 : 1) * largest_cfo * random.uniform());
    }
  }
  channels.gain_estimate = channels.gain;
  return channels;
}

TEST_CASE("A few phases represent the rotation by a residual CFO well enough for an average") {
  const struct {
    double largest_cfo;
    double snr_db;
    double s;
  } cases[] = {{0.002, 0, 0.5}, {0.05, 8, 0.05}};
  for (const auto& test : cases) {
    const Channels channels = rotating_channels(test.largest_cfo);
    for (const std::string constellation : {"bpsk", "qpsk"}) {
      CAPTURE(test.largest_cfo);
      CAPTURE(constellation);
      sb::Link link = make_link(128, 2, 4, 8);
      link.constellation = sb::constellation(constellation);
      link.pulse = sb::Pulse::rrc;
      link.roll_off = 0.2;
      const auto mean_with = [&](Accuracy accuracy) {
        return mean(
            bounds(link, {link, sb::Method::saddlepoint, accuracy}, test.snr_db, channels, test.s));
      };
      CHECK(mean_with(Accuracy::average) == near(mean_with(Accuracy::precise), 5e-3));
    }
  }
}

}  // namespace
}  // namespace bound_tests
