// A consumer with Eigen code of its own, compiled with -march=native against a library that was
// not. Eigen then aligns and allocates differently on the two sides, so the program crashes if an
// owning matrix crosses the boundary, or if the linker merges the two sides' inline functions.
#include <Eigen/Core>
#include <cstdio>
#include <syncbound/syncbound.hpp>

namespace {

bool report(const char* claim, bool holds) {
  std::printf("%s: %s\n", claim, holds ? "yes" : "NO");
  return holds;
}

}  // namespace

int main() {  // NOLINT(bugprone-exception-escape): an exception should fail the test.
  syncbound::Link link;
  link.blocklength = 288;
  link.blocks = 4;
  link.pilots = syncbound::default_pilots(15);
  link.bits = 100;
  link.data_interference = false;
  link.constellation = syncbound::constellation("16qam");  // The library multiplies matrices.
  const syncbound::Receiver receiver = {link.blocks, link.upsampling, link.max_delay};

  const syncbound::ReceivedPilots received = syncbound::receive_pilots(link, 60, 1);
  const Eigen::VectorXcd pilots = Eigen::VectorXcd::Map(received.pilots.data(), 15);
  const Eigen::VectorXcd gain = Eigen::VectorXcd::Map(received.gain.data(), 4);
  const Eigen::MatrixXcd samples =
      Eigen::MatrixXcd::Map(received.samples.data(), received.window, 4);

  Eigen::Vector4d delay;
  Eigen::VectorXcd estimate(4);
  syncbound::Synchronizer synchronizer(pilots, receiver);
  synchronizer(samples, delay, estimate);
  const Eigen::VectorXd timing_error = delay - Eigen::Vector4d::Map(received.delay.data());
  bool good = report("delay found", timing_error.norm() < 0.01);
  good &= report("gains found", (estimate - gain).norm() < 0.01);

  const syncbound::CramerRao crb = syncbound::cramer_rao(pilots, gain, delay, receiver);
  const Eigen::MatrixXd fisher =
      Eigen::MatrixXd::Map(crb.fisher.data(), crb.parameters, crb.parameters);
  good &= report("Fisher matrix symmetric", fisher.isApprox(fisher.transpose()));

  const auto error = [&](double snr_db) {
    return syncbound::conditional_error(link, snr_db, gain, estimate, timing_error, 1).at(0);
  };
  good &= report("bound falls with the SNR", error(5) < error(-5));
  return good ? 0 : 1;
}
