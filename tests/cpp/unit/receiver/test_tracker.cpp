// The tracker's estimates are the conditional means, which dense matrices give on a fine grid.
#include <doctest/doctest.h>

#include <functional>

#include "dense_belief.hpp"
#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/moving_channel.hpp"
#include "receiver/tracker.hpp"
#include "support/random.hpp"

namespace {

using namespace syncbound;
using namespace syncbound::detail;

// A hypothesis's second entry is the drift, or in OFDM the timing offset from its range's centre.
double second_range(const Link& link) {
  return is_ofdm(link) ? link.max_delay / 2 : link.max_frequency_drift;
}

double timing_offset(const Link& link, FrequencyAndDrift hypothesis) {
  return is_ofdm(link) && has_delay(link) ? link.max_delay / 2 + hypothesis.drift : 0;
}

Complex rotation_by(const Link& link, FrequencyAndDrift hypothesis, int index) {
  if (!is_ofdm(link)) return rotation_at(hypothesis.frequency, hypothesis.drift, index);
  const double cycles = hypothesis.frequency * time_at(link, index) -
                        timing_offset(link, hypothesis) * (index % subcarrier_count(link));
  return std::polar(1.0, 2 * pi * cycles);
}

// One group of blocks. Every symbol axis lists the pilots, and then the data in their order.
struct TrackedGroup {
  TrackedGroup(const Link& link, double snr_db, Random& random)
      : blocks(Tracker::blocks_per_group(link)),
        windows(blocks * link.antennas),
        pilots(length(link.pilots)),
        indices(pilot_indices(link)),
        sent(blocks, block_length(link)),
        received(windows, block_length(link)),
        gains(windows, block_length(link)) {
    for (const int index : data_indices(link)) indices.push_back(index);
    if (has_delay(link)) {
      truth.frequency = link.max_frequency_offset * (2 * random.uniform() - 1);
      truth.drift = second_range(link) * (2 * random.uniform() - 1);
    }
    symbols.resize(length(indices), blocks);
    samples.resize(length(indices), windows);
    MovingChannel channel(link);
    for (int block = 0; block < blocks; ++block) send(link, snr_db, block, channel, random);
  }

  void send(const Link& link, double snr_db, int block, MovingChannel& channel, Random& random) {
    const auto normals = [&random](int count) {
      std::vector<float> values(count);
      for (float& value : values) value = static_cast<float>(random.normal());
      return values;
    };
    const auto noise = [&] {
      const auto pair = normals(2);
      return Complex(pair[0], pair[1]) / std::sqrt(2.0);
    };
    const std::vector<Complex> points = data_points(link);
    for (int k = 0; k < length(indices); ++k) {
      const Complex symbol = points.empty() ? noise() : points[random.below(length(points))];
      sent.set(block, indices[k], narrow(symbol));
      symbols(k, block) = k < pilots ? transmitted_pilots(link, snr_db)[k]
                                     : std::sqrt(from_db(snr_db) * data_energy(link)) * symbol;
    }
    channel.set_oscillator({truth.frequency, is_ofdm(link) ? 0 : truth.drift, link.phase_noise,
                            normals(length(indices)).data(), timing_offset(link, truth)});
    for (int window = block * link.antennas; window < (block + 1) * link.antennas; ++window) {
      channel.write_gains(normals(2 * channel.modes()).data(), gains.from(window));
      for (int k = 0; k < length(indices); ++k) {
        samples(k, window) = widen(gains.at(window, indices[k])) * symbols(k, block) + noise();
        received.set(window, indices[k], narrow(samples(k, window)));
      }
    }
  }

  int blocks;
  int windows;
  int pilots;
  std::vector<int> indices;
  FrequencyAndDrift truth;
  ComplexRows sent;
  ComplexRows received;
  ComplexRows gains;
  Eigen::MatrixXcd symbols;  // [symbol][block], as transmitted
  Eigen::MatrixXcd samples;  // [symbol][window]
};

// Returns the conditional means as [data symbol][window]. The Cholesky factor of the samples'
// covariance turns them into innovations, each of which depends on no later sample.
Eigen::MatrixXcd dense_estimates(const Link& link, const TrackedGroup& group, Division grid) {
  const int count = length(group.indices);
  const int data = count - group.pilots;
  const auto given = [&](int symbol) {
    return group.pilots + (link.tracking == Tracking::code ? symbol : 0);
  };
  const Eigen::MatrixXcd covariance = dense_covariance(link, group.indices);
  std::vector<Eigen::MatrixXcd> whitenings;
  std::vector<Eigen::MatrixXcd> filters;
  for (int block = 0; block < group.blocks; ++block) {
    const Eigen::VectorXd amplitudes = group.symbols.col(block).cwiseAbs();
    const Eigen::MatrixXcd identity = Eigen::MatrixXcd::Identity(count, count);
    const Eigen::MatrixXcd with_gains = amplitudes.asDiagonal() * covariance;
    const Eigen::MatrixXcd of_samples = with_gains * amplitudes.asDiagonal() + identity;
    whitenings.emplace_back(of_samples.llt().matrixL().solve(identity));
    filters.emplace_back(whitenings.back().lazyProduct(with_gains.rightCols(data)));
  }

  Eigen::MatrixXcd sums = Eigen::MatrixXcd::Zero(data, group.windows);
  Eigen::ArrayXd log_totals = Eigen::ArrayXd::Constant(data, -::infinity);
  const FrequencyAndDrift range =
      has_delay(link) ? FrequencyAndDrift{link.max_frequency_offset, second_range(link)}
                      : FrequencyAndDrift{};
  for (int cell = 0; cell < grid.parts(); ++cell) {
    const FrequencyAndDrift hypothesis =
        midpoint(range, grid, cell % grid.frequency, cell / grid.frequency);
    Eigen::MatrixXcd estimates(data, group.windows);
    Eigen::ArrayXd log_likelihoods = Eigen::ArrayXd::Zero(data);
    for (int window = 0; window < group.windows; ++window) {
      const int block = window / link.antennas;
      Eigen::VectorXcd derotated(count);
      for (int k = 0; k < count; ++k) {
        derotated[k] = group.samples(k, window) *
                       std::polar(1.0, -std::arg(group.symbols(k, block))) /
                       rotation_by(link, hypothesis, group.indices[k]);
      }
      const Eigen::VectorXcd innovations = whitenings[block].lazyProduct(derotated);
      for (int k = 0; k < data; ++k) {
        log_likelihoods[k] -= innovations.head(given(k)).squaredNorm();
        estimates(k, window) =
            filters[block].col(k).head(given(k)).dot(innovations.head(given(k))) *
            rotation_by(link, hypothesis, group.indices[group.pilots + k]);
      }
    }
    for (int k = 0; k < data; ++k) {
      log_totals[k] = log_add(log_totals[k], log_likelihoods[k]);
      sums.row(k) +=
          std::exp(log_likelihoods[k] - log_totals[k]) * (estimates.row(k) - sums.row(k));
    }
  }
  return sums;
}

// Returns the tracker's squared distance from the conditional means, over their own squared error.
double excess_error(const Link& link, double snr_db, Division grid, int packets) {
  Workers workers({});
  Tracker tracker(link, std::make_shared<FadingModes>(link), Alphabet(link), snr_db, workers);
  Random random(7);
  double distance = 0;
  double error = 0;
  for (int packet = 0; packet < packets; ++packet) {
    const TrackedGroup group(link, snr_db, random);
    const Eigen::MatrixXcd pilot_samples = group.samples.topRows(group.pilots);
    ComplexRows estimates(group.windows, block_length(link));
    tracker.estimate(pilot_samples.data(), {group.sent, group.received, group.truth}, estimates);
    const Eigen::MatrixXcd expected = dense_estimates(link, group, grid);
    for (int window = 0; window < group.windows; ++window) {
      for (int k = 0; k < expected.rows(); ++k) {
        const int index = group.indices[group.pilots + k];
        distance += std::norm(widen(estimates.at(window, index)) - expected(k, window));
        error += std::norm(widen(group.gains.at(window, index)) - expected(k, window));
      }
    }
  }
  return distance / error;
}

struct TrackerCase {
  const char* name;
  double snr_db;
  Division grid;
  std::function<void(Link&)> change;
};

void check_trackers(const std::vector<TrackerCase>& cases, int packets, double most_excess) {
  for (const TrackerCase& test : cases) {
    for (const Tracking tracking : {Tracking::pilots, Tracking::code}) {
      Link link = tracked_link(tracking);
      test.change(link);
      INFO(doctest::String(test.name), ", tracking ", static_cast<int>(tracking));
      CHECK(excess_error(link, test.snr_db, test.grid, packets) < most_excess);
    }
  }
}

// Returns a change that turns a link into two grids of 12 subcarriers by 4 symbols, and then makes
// a further change. The pilots keep their unequal powers.
std::function<void(Link&)> on_grid(const std::function<void(Link&)>& change) {
  return [change](Link& link) {
    link.blocklength = 96;
    link.subcarriers = 12;
    link.upsampling = Link().upsampling;
    link.max_delay = 0;
    link.pilot_places = {0, 3, 6, 9, 25, 29, 34};
    link.constellation = constellation("qpsk");
    change(link);
  };
}

void spread_in_time_and_frequency(Link& link) {
  link.delay_profile = DelayProfile::tdl_a;
  link.delay_spread = 0.015;
  link.doppler = 0.05;
  link.phase_noise = 0.1;
  link.rician_k = 1;
  link.antennas = 2;
}

}  // namespace

TEST_CASE("with one hypothesis, the Kalman filters give the conditional means") {
  const auto moving = [](Link& link) {
    link.doppler = 0.03;
    link.phase_noise = 0.1;
    link.rician_k = 1;
    link.antennas = 2;
  };
  check_trackers({{"still", 3, {1, 1}, [](Link&) {}},
                  {"Doppler", 25, {1, 1}, [](Link& link) { link.doppler = 0.04; }},
                  {"Doppler at a high SNR", 70, {1, 1}, [](Link& link) { link.doppler = 0.01; }},
                  {"phase noise", 10, {1, 1}, [](Link& link) { link.phase_noise = 0.2; }},
                  {"both", 15, {1, 1}, moving},
                  {"16-QAM",
                   15,
                   {1, 1},
                   [&](Link& link) {
                     moving(link);
                     link.constellation = constellation("16qam");
                   }},
                  {"a point at 0",
                   15,
                   {1, 1},
                   [&](Link& link) {
                     moving(link);
                     link.constellation = {0, 1, {0, 2}};
                   }},
                  {"pilots at both ends",
                   15,
                   {1, 1},
                   [&](Link& link) {
                     moving(link);
                     link.pilot_places = {0, 1, 2, 20, 37, 38, 39};
                     link.codebook = Codebook::gaussian;
                   }}},
                 3, 2e-3);
}

// An excess of 2% in an estimate's squared error costs under 0.04 dB even where that error is as
// strong as the noise.
TEST_CASE("the pruned grid gives the mean over the continuous prior") {
  const auto offset = [](Link& link) { link.max_frequency_offset = 0.05; };
  const auto drift = [](Link& link) {
    link.max_frequency_offset = 0.02;
    link.max_frequency_drift = 1e-3;
    link.blocks = 1;
    link.blocklength = 40;
  };
  check_trackers(
      {{"a narrow range", 5, {40, 1}, [](Link& link) { link.max_frequency_offset = 0.003; }},
       {"a wide range in noise", -5, {150, 1}, offset},
       {"64-QAM",
        20,
        {1200, 1},
        [&](Link& link) {
          offset(link);
          link.constellation = constellation("64qam");
        }},
       {"ambiguous pilots",
        8,
        {500, 1},
        [&](Link& link) {
          offset(link);
          link.pilot_places = {0, 1, 2, 3, 37, 38, 39};
        }},
       {"a moving channel",
        10,
        {200, 1},
        [&](Link& link) {
          offset(link);
          link.doppler = 0.005;
          link.phase_noise = 0.05;
          link.sync = Sync::per_block;
        }},
       {"drift alone", 5, {1, 200}, [](Link& link) { link.max_frequency_drift = 1e-3; }},
       {"drift and offset", 3, {60, 50}, drift},
       {"drift after a preamble",
        3,
        {60, 50},
        [&](Link& link) {
          drift(link);
          link.pilot_places.clear();
        }}},
      6, 0.02);
}

TEST_CASE("on a resource grid, one hypothesis gives the two-dimensional linear MMSE estimate") {
  check_trackers(
      {{"flat", 3, {1, 1}, on_grid([](Link&) {})},
       {"exponential", 25, {1, 1}, on_grid([](Link& link) { link.delay_spread = 0.02; })},
       {"Doppler", 25, {1, 1}, on_grid([](Link& link) { link.doppler = 0.1; })},
       {"no fading", 10, {1, 1}, on_grid([](Link& link) {
          link.rician_k = ::infinity;
          link.phase_noise = 0.2;
        })},
       {"everything", 15, {1, 1}, on_grid(spread_in_time_and_frequency)},
       {"a high SNR", 55, {1, 1}, on_grid(spread_in_time_and_frequency)},
       {"16-QAM", 15, {1, 1}, on_grid([](Link& link) {
          spread_in_time_and_frequency(link);
          link.constellation = constellation("16qam");
        })},
       {"Gaussian symbols before the pilots", 15, {1, 1}, on_grid([](Link& link) {
          spread_in_time_and_frequency(link);
          link.pilot_places = {36, 38, 40, 42, 44, 46, 47};
          link.codebook = Codebook::gaussian;
        })}},
      3, 2e-3);
}

TEST_CASE("on a resource grid, the pruned grid gives the mean over the CFO and the timing offset") {
  const auto both = [](Link& link) {
    link.max_frequency_offset = 0.08;
    link.max_delay = 0.1;
  };
  check_trackers(
      {{"a CFO", 10, {80, 1}, on_grid([](Link& link) { link.max_frequency_offset = 0.1; })},
       {"a timing offset", 15, {1, 200}, on_grid([](Link& link) { link.max_delay = 0.1; })},
       {"aliased timing offsets", 5, {1, 300}, on_grid([](Link& link) {
          link.max_delay = 0.5;
          link.pilot_places = {0, 4, 8, 24, 28, 32, 36};
        })},
       {"both in noise", -5, {16, 24}, on_grid(both)},
       {"both from one pilot symbol", 8, {40, 40}, on_grid([&](Link& link) {
          both(link);
          link.pilot_places = {0, 2, 4, 6, 8, 10, 11};
          link.sync = Sync::per_block;
        })},
       {"both on a selective channel", 12, {20, 30}, on_grid([&](Link& link) {
          both(link);
          spread_in_time_and_frequency(link);
          link.sync = Sync::per_block;
          link.constellation = constellation("16qam");
        })}},
      6, 0.02);
}
