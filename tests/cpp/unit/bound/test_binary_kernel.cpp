// The vector kernel for BPSK against the plain MGF, which raises the transition matrix to a power.
#include "channels.hpp"

namespace bound_tests {
namespace {

// Each block is synchronized from seven pilots, so timing slips are common.
sb::Link slipping_link(sb::Slip slip) {
  sb::Link link = make_link(216, 3, 7, 30);
  link.pilots = {-1, 1, -1, 1, 1, 1, -1};
  link.upsampling = 2;
  link.max_delay = 4;
  link.sync = sb::Sync::per_block;
  link.slip = slip;
  return link;
}

void check_kernel_against_plain(const sb::Link& link, double snr_db, double s, sb::Method method) {
  const Channels channels =
      estimated_channels(link, snr_db, method == sb::Method::exact ? 20 : 200);
  Evaluation evaluation(link, method, Accuracy::precise);
  REQUIRE(evaluation.on_kernel());
  const std::vector<double> fast = bounds(link, evaluation, snr_db, channels, s);
  evaluation.plain = true;
  REQUIRE_FALSE(evaluation.on_kernel());
  const std::vector<double> plain = bounds(link, evaluation, snr_db, channels, s);
  for (std::size_t packet = 0; packet < plain.size(); ++packet) {
    CAPTURE(packet);
    CHECK_LE(std::abs(fast[packet] - plain[packet]), 1e-6 * plain[packet] + 1e-30);
  }
}

TEST_CASE("The binary kernel agrees with the matrix power") {
  const struct {
    double snr_db;
    double s;
  } points[] = {{-8, 1}, {-2, 0.6}, {4, 0.4}, {15, 0.02}};
  for (const auto& point : points) {
    for (const sb::Slip slip : {sb::Slip::decode, sb::Slip::erase}) {
      for (const auto method : {sb::Method::saddlepoint, sb::Method::normal, sb::Method::exact}) {
        CAPTURE(point.snr_db);
        CAPTURE(slip);
        CAPTURE(method);
        check_kernel_against_plain(slipping_link(slip), point.snr_db, point.s, method);
      }
    }
  }
}

}  // namespace
}  // namespace bound_tests
