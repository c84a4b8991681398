#include "receiver/tracker/carrier_filters.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

// The hypotheses of one call stay in the cache if they are this few and need this little memory.
constexpr int most_batches_per_call = 4;
constexpr std::size_t most_bytes_per_call = 1 << 20;
// A poll for cancellation follows about this many steps of one hypothesis's filter.
constexpr double steps_per_poll = 1e6;

// With several modes, double precision cannot follow the filters' covariances at a higher SNR. The
// tracker then takes the noise to be stronger than it is.
constexpr double highest_tracked_snr = 1e11;

double tracked_snr(const Belief& belief, double snr_db) {
  return belief.rank() > 1 ? std::min(from_db(snr_db), highest_tracked_snr) : from_db(snr_db);
}

}  // namespace

CarrierFilters::CarrierFilters(const Link& link, double snr_db, MatchedSamples& samples,
                               std::vector<PilotState> states, Workers& workers)
    : workers_(&workers),
      samples_(&samples),
      belief_(link, from_db(snr_db) * std::max(pilot_energy(link), data_energy(link))),
      block_(link, tracked_snr(belief_, snr_db)),
      pilot_filter_(belief_, block_, &states),
      data_filter_(belief_, block_, states, workers),
      gains_(samples.updates.size() * belief_.rank()),
      sums_(link.data_symbols(), samples.windows) {
  const std::size_t batch_bytes = kernels<TrackerKernels>().scratch_bytes(
      pilot_filter_.view(), data_filter_.view(gains_.data()), samples.windows);
  const int batches =
      batch_bytes * most_batches_per_call > most_bytes_per_call ? 1 : most_batches_per_call;
  hypotheses_per_call_ = batches * batch_size;
  scratch_.reserve(batches * batch_bytes);
}

HypothesisScale CarrierFilters::scale() const {
  const double symbols = length(block_.pilot_indices) + length(block_.data_indices);
  return {{symbols, square(symbols) / 2}, batch_size};
}

Sensitivity CarrierFilters::sensitivity(int known, int estimated) const {
  const Curvature curvature = cost_curvature(belief_, block_, known);
  return {curvature, curvature, extrapolation_of(block_, estimated)};
}

void CarrierFilters::complete_updates() {
  for (std::size_t first = 0; first < samples_->updates.size(); first += block_.data_indices.size())
    data_filter_.complete_updates(&samples_->updates[first], &gains_[first * belief_.rank()]);
}

void CarrierFilters::write_pilot_costs(HypothesisCells& cells) {
  const double steps = 1.0 * length(samples_->pilots) * belief_.rank();
  const int per_poll = padded(static_cast<int>(steps_per_poll / steps) + 1);
  for (int first = 0; first < cells.count(); first += per_poll) {
    if (first > 0) workers_->poll();
    kernels<TrackerKernels>().pilot_costs(
        pilot_filter_.view(), samples_->view(),
        cells.list(first, std::min(per_poll, cells.count() - first)), scratch_.reserve(0));
  }
}

void CarrierFilters::write_estimates(HypothesisCells& cells, int first, int end,
                                     ComplexRows& estimates) {
  const EstimateSums sums = sums_.start(first, end);
  const double steps_per_call =
      1.0 * hypotheses_per_call_ * samples_->windows * end * belief_.rank();
  double steps = 0;
  for (int next = 0; next < cells.count(); next += hypotheses_per_call_) {
    kernels<TrackerKernels>().track(
        pilot_filter_.view(), data_filter_.view(gains_.data()), samples_->view(),
        cells.list(next, std::min(hypotheses_per_call_, cells.count() - next)), sums,
        scratch_.reserve(0));
    steps += steps_per_call;
    if (steps < steps_per_poll) continue;
    workers_->poll();
    steps = 0;
  }
  sums_.finish(sums, block_.data_indices, estimates);
}

}  // namespace syncbound::detail
