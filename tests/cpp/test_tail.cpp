// Tests the blocks' moment generating functions and the tail probability, through
// conditional_error. The expected values are rows of tests/data/conditional.json, all of which the
// Python tests check.
#include <vector>

#include "support.hpp"

namespace {

struct Packet {
  const char* constellation;
  int data_symbols;
  int bits;
  double snr_db;
  double s;
  std::vector<sb::Complex> gain;
  std::vector<sb::Complex> estimate;
  std::vector<double> timing_error;

  [[nodiscard]] sb::Link link() const {
    const auto blocks = static_cast<int>(timing_error.size());
    sb::Link link = make_link(blocks * data_symbols, blocks, 0, bits);
    link.sync = sb::Sync::perfect;
    link.constellation = sb::constellation(constellation);
    return link;
  }

  [[nodiscard]] double error(const sb::Link& link,
                             sb::Method method = sb::Method::saddlepoint) const {
    sb::ConditionalOptions options;
    options.method = method;
    options.samples = 2000;
    return sb::conditional_error(link, snr_db, gain, estimate, timing_error, s, options).at(0);
  }
};

// clang-format off
Packet bpsk() {
  return {"bpsk", 113, 30, -3, 1, {{0.264629, 0.403105}, {0.169441, -0.561834}},
          {{0.311259, 0.268841}, {0.215224, -0.535475}}, {-0.0376, 0.1172}};
}
Packet strong_bpsk() {  // The saddlepoint is above 1.
  return {"bpsk", 257, 30, 8, 0.35, {{-0.305681, 0.007504}}, {{-0.266882, -0.002577}}, {-0.0372}};
}
Packet weak_qpsk() {  // The saddlepoint is below 0.
  return {"qpsk", 50, 100, 15, 0.5, {{0.084062, 0.549913}, {-0.068589, 0.045306}},
          {{0.089323, 0.603836}, {-0.109294, -0.016101}}, {-0.253, -0.1566}};
}
Packet psk8() {
  return {"8psk", 50, 100, -3, 0.5, {{3.510964, 0.025141}, {-2.679317, -0.668118}},
          {{3.330042, 0.475221}, {-2.65282, 0.686935}}, {-0.0629, 0.0114}};
}
Packet qam16() {
  return {"16qam", 40, 120, 2, 0.8, {{1.804022, 1.18559}, {-1.430132, -2.197999}},
          {{1.896007, 1.288562}, {-1.501445, -2.462352}}, {-0.1014, -0.0811}};
}
// clang-format on

double saddlepoint(const Packet& packet) { return packet.error(packet.link()); }

}  // namespace

TEST_CASE("the saddlepoint value matches the reference in every regime and constellation") {
  CHECK(saddlepoint(bpsk()) == near(0.40232503397567976, 1e-6));
  CHECK(saddlepoint(strong_bpsk()) == near(5.293896858200485e-15, 1e-6));
  CHECK(saddlepoint(weak_qpsk()) == near(0.8737045877313914, 1e-6));
  CHECK(saddlepoint(psk8()) == near(4.737595857916233e-09, 1e-6));
  CHECK(saddlepoint(qam16()) == near(3.3899707867790596e-08, 1e-6));
}

TEST_CASE("the other methods match the reference") {
  const Packet packet = bpsk();
  constexpr double exact = 0.39720165981646177;
  CHECK(packet.error(packet.link(), sb::Method::exact) == near(exact, 1e-6));
  CHECK(packet.error(packet.link(), sb::Method::normal) == near(0.34323213733239555, 1e-6));
  CHECK(std::abs(packet.error(packet.link(), sb::Method::monte_carlo) - exact) <
        4 * std::sqrt(exact * (1 - exact) / 2000));
}

TEST_CASE("a constellation with no symmetry gets the same value from the general integrals") {
  const Packet packet = weak_qpsk();
  sb::Link link = packet.link();
  link.constellation[0] *= 1 + 1e-5;
  CHECK(packet.error(link) == near(saddlepoint(packet), 1e-3));
}

TEST_CASE("two antennas with half the power each are equivalent to one antenna") {
  const Packet packet = strong_bpsk();
  Packet split = packet;
  split.gain.assign(2, packet.gain[0] / std::sqrt(2.0));
  split.estimate.assign(2, packet.estimate[0] / std::sqrt(2.0));
  sb::Link link = packet.link();
  link.antennas = 2;
  CHECK(split.error(link) == near(saddlepoint(packet), 1e-6));
}

TEST_CASE("after a timing slip, a block corrupts the metric, is erased, or loses the packet") {
  const Packet alone = strong_bpsk();
  Packet packet = alone;
  packet.gain.push_back(alone.gain[0]);
  packet.estimate.push_back(alone.estimate[0]);
  packet.timing_error.push_back(2.4);
  sb::Link link = packet.link();
  CHECK(packet.error(link) > 1000 * saddlepoint(alone));
  link.slip = sb::Slip::erase;
  CHECK(packet.error(link) == near(saddlepoint(alone), 1e-6));
  link.slip = sb::Slip::packet;
  CHECK(packet.error(link) == 1);
}

TEST_CASE("nothing overflows at extreme SNRs and lengths") {
  Packet packet = bpsk();
  packet.data_symbols = 50'000;
  packet.bits = 50'000;
  packet.snr_db = -40;
  CHECK(saddlepoint(packet) == near(1, 1e-9));
  packet.snr_db = 60;
  CHECK(saddlepoint(packet) < 1e-100);
  packet.bits = 100'001;  // This is more than the symbols can carry.
  CHECK(saddlepoint(packet) == 1);
}

TEST_CASE("a simulated burst agrees with its generating function, at any size of timing slip") {
  for (const char* name : {"bpsk", "8psk", "16qam"}) {
    for (const double slip : {0.1, -2.4, 500.5}) {
      sb::Link link = make_link(32, 2, 4, 4);
      link.constellation = sb::constellation(name);
      link.pulse = sb::Pulse::rrc;
      link.pilot_positions = sb::PilotPositions::spread;
      const std::vector<sb::Complex> gain = {1.0, 0.4};
      const std::vector<double> timing_error = {0.05, slip};
      const std::vector<double> frequency_error = {0.001, 0.07};
      sb::ConditionalOptions options;
      const auto error = [&] {
        return sb::conditional_error(link, 1, gain, gain, timing_error, frequency_error, 0.5,
                                     options)
            .at(0);
      };
      const double approximate = error();
      options.method = sb::Method::monte_carlo;
      options.samples = 4000;
      CHECK(error() == near(approximate, 0.25));
    }
  }
}

TEST_CASE(
    "with a Gaussian codebook, the required SNR rises from outage to converse, RCU and RCUs") {
  sb::Link link = sb::Link::awgn(64, 64);
  link.codebook = sb::Codebook::gaussian;
  double below = -1;
  for (const sb::Bound bound :
       {sb::Bound::outage, sb::Bound::converse, sb::Bound::rcu, sb::Bound::rcus}) {
    sb::SnrOptions options;
    options.bound = bound;
    const sb::RequiredSnr found = sb::required_snr(link, 1e-4, options);
    CHECK(found.converged);
    CHECK(found.estimate.bound == bound);
    CHECK(found.ebn0_db == found.snr_db);  // The rate is one bit per symbol.
    CHECK(found.snr_db > below);
    below = found.snr_db;
  }
}

TEST_CASE("bad channels are refused") {
  Packet packet = bpsk();
  packet.s = 0;
  CHECK_REFUSED(saddlepoint(packet), "s is 0");
  packet = bpsk();
  packet.estimate.pop_back();
  CHECK_REFUSED(saddlepoint(packet), "gain_estimate");
  packet = bpsk();
  packet.timing_error[1] = not_a_number;
  CHECK_REFUSED(saddlepoint(packet), "timing_error");
}
