// Checks the moving link's channel, tracker and decoders against slower and plainer calculations.
// No check uses syncbound, so the simulated error rates are an independent test of its bounds.
#include <itpp/base/algebra/ls_solve.h>
#include <itpp/base/bessel.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <vector>

#include "clarke_fading.hpp"
#include "terminated_code.hpp"
#include "tracker.hpp"

namespace {

using Complex = std::complex<double>;
using PacketValues = TerminatedCode::PacketValues;

constexpr double doppler = 0.02;
constexpr int pilot_count = 4;
constexpr int block_length = pilot_count + TerminatedCode::steps;
constexpr double high_noise = 2;  // At this noise variance, many decoded paths are wrong.

double clarke_covariance(int lag) {
  return itpp::besselj(0, 2 * itpp::pi * doppler * std::abs(lag));
}

// One random packet, with everything that the transmitter and the channel know about it.
struct Experiment {
  Experiment(int key, double variance) : noise_variance(variance) {
    for (int index = 0; index < block_length; ++index) {
      if (std::count(indices.begin(), indices.end(), index) == 0) indices.push_back(index);
    }
    PacketRandom random(key);
    message = random.message(TerminatedCode::bits);
    const ClarkeFading fading(doppler, indices);
    received = symbols(message);
    for (int block = 0; block < TerminatedCode::blocks; ++block) {
      gains[block] = fading.draw(random);
      for (int position = 0; position < block_length; ++position) {
        received[block][position] *= gains[block][position];
        received[block][position] += std::sqrt(noise_variance) * random.gaussian();
      }
    }
  }

  PacketValues symbols(const itpp::bvec& bits) {
    const auto data = code.encode(bits);
    PacketValues sent;
    for (int block = 0; block < TerminatedCode::blocks; ++block) {
      sent[block] = pilots;
      sent[block].insert(sent[block].end(), data[block].begin(), data[block].end());
    }
    return sent;
  }

  [[nodiscard]] PacketValues pilot_estimates(const Tracker& tracker) const {
    PacketValues estimates;
    for (int block = 0; block < TerminatedCode::blocks; ++block) {
      estimates[block] = tracker.from_pilots(received[block], pilots);
    }
    return estimates;
  }

  // Solves the normal equations for the gain at `position`, given the block's first `known`
  // symbols.
  [[nodiscard]] Complex mmse_estimate(int block, int position, const BlockValues& sent,
                                      int known) const {
    itpp::mat covariance(known, known);
    itpp::vec cross_covariance(known);
    for (int row = 0; row < known; ++row) {
      cross_covariance[row] = clarke_covariance(indices[row] - indices[position]);
      for (int column = 0; column < known; ++column) {
        covariance(row, column) = clarke_covariance(indices[row] - indices[column]);
      }
      covariance(row, row) += noise_variance;
    }
    const itpp::vec weights = itpp::ls_solve(covariance, cross_covariance);
    Complex estimate = 0;
    for (int row = 0; row < known; ++row)
      estimate += weights[row] * received[block][row] / sent[row];
    return estimate;
  }

  double noise_variance;
  std::vector<int> indices = {0, 14, 28, 41};
  std::vector<Complex> pilots = {1, -1, {0, 1}, -1};
  TerminatedCode code{pilot_count};
  itpp::bvec message;
  PacketValues gains;
  PacketValues received;
};

// Returns the largest error of the measured autocorrelation, in standard errors.
double fading_autocorrelation_error() {
  constexpr int draws = 20'000;
  const std::vector<int> lags = {0, 5, 10, 19, 30, 41};
  const ClarkeFading fading(doppler, lags);
  PacketRandom random(0);
  std::vector<Complex> sums(lags.size());
  for (int draw = 0; draw < draws; ++draw) {
    const std::vector<Complex> gains = fading.draw(random);
    for (std::size_t i = 0; i < lags.size(); ++i) sums[i] += gains[i] * std::conj(gains[0]);
  }
  double error = 0;
  for (std::size_t i = 0; i < lags.size(); ++i) {
    error = std::max(error, std::abs(sums[i] - draws * clarke_covariance(lags[i])));
  }
  return error / std::sqrt(draws);  // The product of two CN(0, 1) variables has a variance of 1.
}

double pilot_estimate_error() {
  const Experiment packet(0, high_noise);
  const PacketValues estimates =
      packet.pilot_estimates(Tracker(doppler, packet.indices, high_noise));
  double error = 0;
  for (int position = pilot_count; position < block_length; ++position) {
    error += std::abs(estimates[0][position] -
                      packet.mmse_estimate(0, position, packet.pilots, pilot_count));
  }
  return error;
}

// The winning survivor's distance depends on every estimate along its path, right or wrong.
double survivor_distance_error() {
  double error = 0;
  for (int key = 0; key < 8; ++key) {
    Experiment packet(key, high_noise);
    const Tracker tracker(doppler, packet.indices, high_noise);
    const auto decision =
        packet.code.decode_per_survivor(packet.received, packet.pilot_estimates(tracker), tracker);
    const PacketValues path = packet.symbols(decision.message);
    double distance = 0;
    for (int block = 0; block < TerminatedCode::blocks; ++block) {
      for (int position = pilot_count; position < block_length; ++position) {
        const Complex estimate = packet.mmse_estimate(block, position, path[block], position);
        distance += std::norm(packet.received[block][position] - estimate * path[block][position]);
      }
    }
    error += std::abs(decision.distance - distance);
  }
  return error;
}

// A tracker that assumes infinite noise never changes an estimate, so it keeps the true gains.
int disagreements_with_perfect_csi() {
  constexpr double noise_variance = 5;  // Even with perfect CSI, many decisions are then wrong.
  int disagreements = 0;
  for (int key = 0; key < 100; ++key) {
    Experiment packet(key, noise_variance);
    const Tracker frozen(doppler, packet.indices, std::numeric_limits<double>::infinity());
    const auto decision = packet.code.decode_per_survivor(packet.received, packet.gains, frozen);
    if (decision.message != packet.code.decode(packet.received, packet.gains)) ++disagreements;
  }
  return disagreements;
}

int errors_at_60_db() {
  constexpr double noise_variance = 1e-6;
  int errors = 0;
  for (int key = 0; key < 100; ++key) {
    Experiment packet(key, noise_variance);
    const Tracker tracker(doppler, packet.indices, noise_variance);
    const PacketValues estimates = packet.pilot_estimates(tracker);
    const auto decision = packet.code.decode_per_survivor(packet.received, estimates, tracker);
    if (decision.message != packet.message) ++errors;
    if (packet.code.decode(packet.received, estimates) != packet.message) ++errors;
  }
  return errors;
}

}  // namespace

int main() {
  constexpr double rounding = 1e-9;
  const struct {
    const char* name;
    double error;
    double limit;
  } checks[] = {
      {"the fading has Clarke's autocorrelation", fading_autocorrelation_error(), 4},
      {"the pilots' estimates are the MMSE estimates", pilot_estimate_error(), rounding},
      {"a survivor's estimates are the MMSE estimates", survivor_distance_error(), rounding},
      {"with perfect CSI, the two decoders agree", 1.0 * disagreements_with_perfect_csi(), 0},
      {"at 60 dB, neither decoder loses a packet", 1.0 * errors_at_60_db(), 0},
  };
  int status = EXIT_SUCCESS;
  for (const auto& check : checks) {
    const bool passed = check.error <= check.limit;
    std::printf("%s: %s (error %.2g, limit %g)\n", passed ? "passed" : "FAILED", check.name,
                check.error, check.limit);
    if (!passed) status = EXIT_FAILURE;
  }
  return status;
}
