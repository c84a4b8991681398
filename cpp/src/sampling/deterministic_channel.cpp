#include "sampling/deterministic_channel.hpp"

#include <algorithm>

#include "sampling/measurement/descent.hpp"
#include "sampling/plain_sampling.hpp"

namespace syncbound::detail {
namespace {

// Without sampling noise, the descent can go further and locate s more closely than on a trial run.
constexpr Descent deterministic_descent = {0.4, 20, 0.02};

}  // namespace

void DeterministicChannel::move_to(double snr_db) {
  tuned_ &= snr_db == point_.snr_db;
  s_.follow_snr(snr_db - point_.snr_db);
  point_.snr_db = snr_db;
}

void DeterministicChannel::set_bits(int bits) {
  point_.set_bits(bits);
  tuned_ = false;
}

double DeterministicChannel::log_bound(Evaluation bound, double s) {
  // All blocks are identical, so they are evaluated as one long block.
  bound.symbols *= bound.blocks;
  bound.blocks = 1;
  const double amplitude = std::sqrt(from_db(point_.snr_db) * point_.link.antennas);
  Batch<double> batch(1);
  for (int lane = 0; lane < batch_size; ++lane) batch.set(lane, {amplitude, amplitude, 0});
  Random unused(0);
  const Scores scores =
      Scorer(bound, *workers_).score(batch, 1, s, default_saddlepoint_guess, unused);
  return std::max(scores.log_error[0], log_impossible);
}

void DeterministicChannel::optimise_s() {
  // Constellations other than BPSK and QPSK have slow integrals. Finding s needs less accuracy from
  // those integrals, but their coarse vector kernel could mislead the search.
  Evaluation quick = point_.bound.surrogate();
  quick.plain = !quick.alphabet->binary();
  quick.accuracy = quick.plain ? Accuracy::average : Accuracy::precise;
  const auto bound = [&](double log_s) { return log_bound(quick, std::exp(log_s)); };
  // In a long packet, the bound can be 1 for every s that is not near the matched metric's s of 1.
  const double start = bound(0) < bound(std::log(s_.s())) ? 0 : std::log(s_.s());
  s_.start_from(std::exp(minimise_near(bound, start, deterministic_descent).log_s));
}

RoughEstimate DeterministicChannel::tune(const TuningOptions& /*tuning_options*/) {
  if (!tuned_) {
    if (!s_.given()) optimise_s();
    Evaluation full = point_.bound.simulates() ? point_.bound.surrogate() : point_.bound;
    full.accuracy = Accuracy::precise;
    log_value_ = log_bound(full, s_.s());
    tuned_ = tried_ = true;
  }
  return {log_value_, 0, infinity};
}

// A probe is exact, so it counts as infinitely many packets, and the caller needs no second one.
Probe DeterministicChannel::probe(int /*key*/) { return {tune({}), infinity}; }

Source DeterministicChannel::source(const Goal& /*goal*/) {
  const double log_value = tune({}).log_value;
  return plain_source(point_, s_.s(), log_value, next_stream(), *workers_);
}

}  // namespace syncbound::detail
