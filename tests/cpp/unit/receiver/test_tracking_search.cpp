// A tracker's synchronizer finds the maximum of its metric, and noise passes its detector as often
// as the link asks for.
#include <doctest/doctest.h>

#include <syncbound/channel.hpp>
#include <syncbound/detection.hpp>

#include "dense_belief.hpp"
#include "model/layout.hpp"
#include "model/link.hpp"
#include "receiver/detector/gamma.hpp"
#include "receiver/detector/weighted_gamma.hpp"
#include "receiver/synchronizer/pilot_sampler.hpp"
#include "receiver/synchronizer/tracking_search.hpp"

namespace {

using namespace syncbound;
using namespace syncbound::detail;

// The metric from its definition, with dense matrices and the pulse's own samples.
class DenseMetric {
 public:
  explicit DenseMetric(const Link& link)
      : link_(link), indices_(pilot_indices(link)), pilots_(unit_power(link.pilots)) {
    const Eigen::VectorXd amplitudes =
        Eigen::VectorXcd::Map(pilots_.data(), length(pilots_)).cwiseAbs();
    const Eigen::MatrixXd covariance =
        amplitudes.asDiagonal() * dense_covariance(link, indices_).real() * amplitudes.asDiagonal();
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(length(pilots_), length(pilots_));
    form_ = (1 + 1.0 / length(pilots_)) * (covariance + identity).llt().solve(covariance);
  }

  // Returns v^H y / |v| as [pilot][window], and writes |v|.
  Eigen::MatrixXcd outputs(const Complex* samples, double delay, Eigen::VectorXd& norms) const {
    const int size = window_size(link_);
    const std::vector<int> positions = positions_in_window(indices_, receiver_of(link_));
    const double whole = std::floor(delay * link_.upsampling);
    Eigen::MatrixXd pulses(size, length(pilots_));
    for (int k = 0; k < length(pilots_); ++k) {
      for (int i = 0; i < size; ++i)
        pulses(i, k) =
            PulseShape(link_).sample(i - positions[k] - static_cast<int>(whole),
                                     delay * link_.upsampling - whole, link_.upsampling) /
            std::sqrt(link_.upsampling);
    }
    norms = pulses.colwise().norm();
    return pulses.colwise().normalized().transpose().lazyProduct(
        Eigen::MatrixXcd::Map(samples, size, link_.blocks));
  }

  [[nodiscard]] double at(Eigen::MatrixXcd outputs, FrequencyAndDrift hypothesis) const {
    for (int k = 0; k < length(pilots_); ++k)
      outputs.row(k) *= std::polar(1.0, -std::arg(pilots_[k])) /
                        rotation_at(hypothesis.frequency, hypothesis.drift, indices_[k]);
    return outputs.conjugate().cwiseProduct(form_.lazyProduct(outputs)).sum().real();
  }

  double maximum(const Complex* samples) const {
    constexpr int delays_per_symbol = 24;
    const FrequencyAndDrift range = {link_.max_frequency_offset, link_.max_frequency_drift};
    const Division grid = {range.frequency > 0 ? 60 : 1, range.drift > 0 ? 12 : 1};
    double best = 0;
    Eigen::VectorXd norms;
    for (int step = 0; step <= link_.max_delay * delays_per_symbol; ++step) {
      const Eigen::MatrixXcd matched = outputs(samples, 1.0 * step / delays_per_symbol, norms);
      for (int cell = 0; cell < grid.parts(); ++cell)
        best = std::max(
            best, at(matched, midpoint(range, grid, cell % grid.frequency, cell / grid.frequency)));
    }
    return best;
  }

 private:
  Link link_;
  std::vector<int> indices_;
  std::vector<Complex> pilots_;
  Eigen::MatrixXd form_;
};

std::vector<Link> searched_links() {
  std::vector<Link> links(5, tracked_link(Tracking::pilots));
  for (Link& link : links) link.false_alarm = 0.02;
  links[0].doppler = 0.02;
  links[0].upsampling = 1;
  links[1].phase_noise = 0.1;
  links[1].max_frequency_offset = 0.03;
  links[1].upsampling = 3;
  links[2].max_frequency_drift = 5e-4;
  links[2].max_frequency_offset = 0.02;
  links[2].max_delay = 1;
  links[2].pulse = Pulse::rrc;
  links[3].doppler = 0.01;
  links[3].phase_noise = 0.05;
  links[3].pulse = Pulse::rrc;
  links[3].upsampling = 5;
  links[3].max_delay = 6.1;
  links[4].max_frequency_drift = 1e-3;
  links[4].max_delay = 0;
  return links;
}

}  // namespace

TEST_CASE("the tracking search ends at the top of the metric") {
  constexpr int packets = 20;
  int number = 0;
  for (const Link& link : searched_links()) {
    ++number;
    CAPTURE(number);
    const DenseMetric dense(link);
    TrackingSearch search(link);
    const ReceivedPilots received = receive_pilots(link, 3, packets);
    double shortfall = 0;
    for (std::ptrdiff_t packet = 0; packet < packets; ++packet) {
      const Complex* samples = &received.samples[packet * link.blocks * received.window];
      const TrackingFit fit = search.estimate({samples, received.window});
      Eigen::VectorXd norms;
      const double there = dense.at(dense.outputs(samples, fit.delay, norms), fit.hypothesis);
      // The search's filter is truncated.
      CHECK(fit.metric == doctest::Approx(there).epsilon(0.02));
      shortfall += std::max(1 - there / dense.maximum(samples), 0.0) / packets;
    }
    CHECK(shortfall < 0.005);  // This is 0.02 dB.
  }
}

TEST_CASE("a pilot's sample is its matched filter's output, also outside the range of delays") {
  for (const Link& link : searched_links()) {
    const ReceivedPilots received = receive_pilots(link, 10, 1);
    PilotSampler sampler(link);
    for (const double delay : {0.0, 0.37, link.max_delay, -0.4, link.max_delay + 0.3}) {
      Eigen::VectorXd norms;
      const Eigen::VectorXcd expected = DenseMetric(link)
                                            .outputs(received.samples.data(), delay, norms)
                                            .col(0)
                                            .cwiseQuotient(norms);
      Eigen::VectorXcd samples(expected.size());
      sampler.set_delay(delay);
      sampler.sample(received.samples.data(), samples.data());
      CHECK((samples - expected).norm() < 0.005 * expected.norm());
    }
  }
}

TEST_CASE("noise passes the tracking detector at the false-alarm rate") {
  constexpr int packets = 40'000;
  int number = 0;
  for (Link link : searched_links()) {
    CAPTURE(number);
    link.sync = number++ % 2 == 0 ? Sync::joint : Sync::per_block;
    link.upsampling = std::min(link.upsampling, 2);
    const double threshold = detection_threshold(link);
    const ReceivedPilots noise = receive_pilots(link, -150, packets);
    TrackingSearch search(link);
    const std::ptrdiff_t groups = groups_per_packet(receiver_of(link));
    int alarms = 0;
    for (int packet = 0; packet < packets; ++packet) {
      double metric = 0;
      for (int group = 0; group < groups; ++group) {
        const std::ptrdiff_t window = std::ptrdiff_t{packet} * link.blocks + group;
        metric += search.estimate({&noise.samples[window * noise.window], noise.window}).metric;
      }
      alarms += metric > threshold ? 1 : 0;
    }
    // The count has a standard error of 3.5%, and the threshold's own rate one of 2%.
    CHECK(std::abs(alarms / (0.02 * packets) - 1) < 4 * std::hypot(0.035, 0.02));
  }
}

TEST_CASE("a weighted sum of Gamma variables has the tails of its closed forms") {
  for (const double probability : {0.5, 1e-2, 1e-12}) {
    for (const int shape : {1, 3, 4000}) {
      const WeightedGamma equal = {Eigen::ArrayXd::Constant(2, 0.7), 1.0 * shape};
      CHECK(equal.quantile(probability) ==
            doctest::Approx(0.7 * gamma_quantile(2 * shape, probability)).epsilon(1e-6));
    }
    const WeightedGamma two = {Eigen::Array2d(1, 0.25), 1};
    const double x = two.quantile(probability);
    CHECK((std::exp(-x) - 0.25 * std::exp(-4 * x)) / 0.75 / probability ==
          doctest::Approx(1).epsilon(1e-5));
  }
}
