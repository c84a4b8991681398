#include "sampling/deterministic_channel.hpp"

#include <algorithm>

#include "sampling/general/simulated_draws.hpp"

namespace syncbound::detail {
namespace {

constexpr Descent steady_descent = {0.4, 20, 0.02};  // With no noise, s is found more closely.
constexpr double steady_zeta = 0.5;                  // where the search for a saddlepoint starts

}  // namespace

void DeterministicChannel::move_to(double snr_db) {
  tuned_ &= snr_db == point_.snr_db;
  s_.follow_snr(snr_db - std::exchange(point_.snr_db, snr_db));
}

void DeterministicChannel::set_bits(int bits) {
  point_.set_bits(bits);
  tuned_ = false;
}

double DeterministicChannel::evaluate(Evaluation bound, double s) {
  bound.symbols *= std::exchange(bound.blocks, 1);  // All the blocks are alike.
  const double amplitude = std::sqrt(from_db(point_.snr_db) * point_.link.antennas);
  Batch<double> batch(1);
  for (int lane = 0; lane < batch_size; ++lane) batch.set(lane, {amplitude, amplitude, 0});
  Random unused(0);
  const Scores scores = Scorer(bound, *workers_).score(batch, 1, s, steady_zeta, unused);
  return std::max(scores.log_error[0], log_impossible);
}

RoughEstimate DeterministicChannel::tune(const TuningOptions& /*tuning_options*/) {
  if (tuned_) return {log_value_, 0, infinity};
  // The slower integrals need less precision to find s, but a stand-in could mislead.
  Evaluation quick = point_.bound.stand_in();
  quick.plain = !quick.alphabet->binary();
  quick.accuracy = quick.plain ? Accuracy::average : Accuracy::precise;
  const auto bound = [&](double log_s) { return evaluate(quick, std::exp(log_s)); };
  if (!s_.given()) {
    // In a long packet the bound can be 1 for all s but those near the matched metric's, which
    // is 1.
    const double start = bound(0) < bound(std::log(s_.s())) ? 0 : std::log(s_.s());
    s_.start_from(std::exp(minimise_near(bound, start, steady_descent).log_s));
  }
  Evaluation full = point_.bound.simulates() ? point_.bound.stand_in() : point_.bound;
  full.accuracy = Accuracy::precise;
  log_value_ = evaluate(full, s_.s());
  tuned_ = tried_ = true;
  return {log_value_, 0, infinity};
}

Probe DeterministicChannel::probe(int /*key*/) { return {tune({}), infinity}; }  // One is enough.

Source DeterministicChannel::source(const Goal& /*goal*/) {
  const double log_value = tune({}).log_value;
  return plain_source(point_, s_.s(), log_value, next_stream(), *workers_);
}

}  // namespace syncbound::detail
