#include "receiver/tracker/tracker.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

// ---- The grid ----

// The midpoint rule on a Gaussian posterior has an error under 1% with cells of two standard
// deviations. An estimate that is extrapolated also needs this many cells for each cycle by which
// the hypotheses rotate it.
constexpr double cell_in_deviations = 2;
constexpr double cells_per_extrapolated_cycle = 4;
// The grid resolves at least the posterior that pilots with this much energy would give.
constexpr double least_resolved_energy = 8;

// A phase error of this many radians at the end of a block, divided by the root of the SNR, costs
// about 0.01 dB. Cells need be no finer than that.
constexpr double harmless_phase = 0.1;
// The pilots' posterior may have several lobes of nearly equal height, which only a fully resolved
// grid tells apart. It has one lobe once the hypotheses span fewer cycles than this over a block.
constexpr double cycles_of_one_lobe = 0.5;
// Single precision cannot tell apart hypotheses that differ by fewer cycles over a block.
constexpr double finest_cycles = 1e-5;

// The first grid keeps all but this part of the pilots' energy at the corner of a cell.
constexpr double coarse_grid_loss = 0.15;
// While the pilots prune the grid, a cell is divided into at most this many parts along an axis.
constexpr int most_parts_per_level = 3;
// So few hypotheses are not worth pruning, and so many are not divided further.
constexpr int few_hypotheses = 48;
constexpr int most_hypotheses = 1 << 17;

// A hypothesis is dropped when it is this many nats behind the best.
constexpr double pruning_depth = 9;
// A cell's best point can be better than its midpoint. The root of that gain is at most about this
// multiple of what the mean curvature predicts.
constexpr double slack_margin = 1.15;

// The first stage of Tracking::code has this many data symbols, and each is longer by this factor.
constexpr int first_stage_symbols = 12;
constexpr double stage_growth = 1.5;
// If pruning kept this share of the hypotheses, a stage may take on as many more as its inverse.
constexpr double most_kept_share = 0.65;

// ---- The filters ----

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

FrequencyAndDrift prior_range(const Link& link) {
  if (!has_delay(link)) return {};
  return {link.max_frequency_offset, link.max_frequency_drift};
}

}  // namespace

int Tracker::blocks_per_group(const Link& link) {
  const bool has_hypotheses = has_frequency_offset(link) || has_drift(link);
  return has_hypotheses && link.sync == Sync::joint ? link.blocks : 1;
}

Tracker::Tracker(const Link& link, const Alphabet& alphabet, double snr_db, Workers& workers)
    : Tracker(link, alphabet,
              Belief(link, from_db(snr_db) * std::max(pilot_energy(link), data_energy(link))),
              snr_db, {}, workers) {}

Tracker::Tracker(const Link& link, const Alphabet& alphabet, const Belief& belief, double snr_db,
                 std::vector<PilotState> states, Workers& workers)
    : workers_(&workers),
      learns_from_data_(learns_from_data(link)),
      antennas_(link.antennas),
      windows_(blocks_per_group(link) * antennas_),
      block_length_(block_length(link)),
      range_(prior_range(link)),
      error_free_snr_(alphabet.gaussian() ? infinity
                                          : square(2 * alphabet.radius / alphabet.least_distance)),
      constant_modulus_(!alphabet.gaussian() && alphabet.radius < 1 + 1e-9),
      pilot_amplitude_(std::sqrt(from_db(snr_db) * pilot_energy(link))),
      data_amplitude_(std::sqrt(from_db(snr_db) * data_energy(link))),
      pilot_matches_(unit_power(link.pilots)),
      block_(link, tracked_snr(belief, snr_db)),
      pilot_filter_(belief, block_, &states),
      data_filter_(belief, block_, states, workers),
      pilots_(windows_ * pilot_matches_.size()),
      least_costs_(block_.data_indices.size()),
      weights_(least_costs_.size()),
      sums_(windows_ * least_costs_.size()) {
  for (Complex& match : pilot_matches_) match = std::conj(match) / pilot_amplitude_;
  plan_stages(belief);
  const std::size_t batch_bytes =
      kernels<TrackerKernels>().scratch_bytes(pilot_filter_.view(), data_filter_.view(), windows_);
  const int batches =
      batch_bytes * most_batches_per_call > most_bytes_per_call ? 1 : most_batches_per_call;
  hypotheses_per_call_ = batches * batch_size;
  scratch_.reserve(batches * batch_bytes);
  if (!learns_from_data_) return;
  data_.resize(sums_.size());
  updates_.assign(least_costs_.size() * (constant_modulus_ ? 1 : windows_ / antennas_), {1, 0});
  gains_.resize(updates_.size() * belief.rank());
  if (constant_modulus_) data_filter_.complete_updates(updates_.data(), gains_.data());
}

void Tracker::plan_stages(const Belief& belief) {
  if (range_.frequency == 0 && range_.drift == 0) return;
  const int symbols = length(block_.data_indices);
  const int estimated = learns_from_data_ ? 0 : symbols;
  stages_.push_back(
      {estimated, cost_curvature(belief, block_, 0), extrapolation_of(block_, estimated)});
  while (stages_.back().end < symbols) {
    workers_->poll();
    int end = std::max(static_cast<int>(stage_growth * stages_.back().end), first_stage_symbols);
    if (end * std::sqrt(stage_growth) > symbols) end = symbols;
    // Only the first data symbol has no sample beside it.
    stages_.push_back({end, cost_curvature(belief, block_, end), extrapolation_of(block_, 1)});
  }
}

// ---- The samples ----

void Tracker::load_pilots(const Complex* samples) {
  const int pilots = length(pilot_matches_);
  double energy = 0;
  for (int window = 0, entry = 0; window < windows_; ++window) {
    for (int pilot = 0; pilot < pilots; ++pilot, ++entry) {
      const Complex matched = times(samples[entry], pilot_matches_[pilot]);
      pilots_[entry] = narrow(matched);
      energy += std::norm(samples[entry]);
    }
  }
  power_ = std::max(energy - length(pilots_), least_resolved_energy) /
           (pilots * square(pilot_amplitude_));
}

void Tracker::load_data(const ReceivedData& data) {
  const std::vector<int>& indices = block_.data_indices;
  const std::size_t symbols = indices.size();
  const auto scale = static_cast<float>(1 / data_amplitude_);
  double energy = 0;
  for (int window = 0; window < windows_; ++window) {
    float window_energy = 0;
    for (std::size_t k = 0; k < symbols; ++k) {
      const Pair<float> x = data.sent.at(window / antennas_, indices[k]);
      const Pair<float> y = data.received.at(window, indices[k]);
      data_[window * symbols + k] = {scale * (y.re * x.re + y.im * x.im),
                                     scale * (y.im * x.re - y.re * x.im)};
      window_energy += y.re * y.re + y.im * y.im;
    }
    energy += window_energy;
  }
  power_ = std::max(power_, (energy - length(data_)) / (length(indices) * square(data_amplitude_)));
  const std::size_t rank = gains_.size() / updates_.size();
  for (int block = 0; !constant_modulus_ && block < windows_ / antennas_; ++block) {
    Update* updates = &updates_[block * symbols];
    for (std::size_t k = 0; k < symbols; ++k) {
      const Pair<float> x = data.sent.at(block, indices[k]);
      updates[k].power = x.re * x.re + x.im * x.im;
    }
    data_filter_.complete_updates(updates, &gains_[block * symbols * rank]);
  }
}

TrackedSamples Tracker::samples() const {
  return {
      windows_,        antennas_,     pilots_.data(),   learns_from_data_ ? data_.data() : nullptr,
      updates_.data(), gains_.data(), constant_modulus_};
}

// ---- The grid ----

// Returns the curvature that a Gaussian prior with the variance of the CFO's would add, per unit of
// power.
double Tracker::prior_stiffness() const { return 1.5 / (power_ * square(range_.frequency)); }

// Returns the cells per unit of CFO and of drift that a stage needs.
FrequencyAndDrift Tracker::needed_density(const Stage& stage) const {
  // A cost of c x^2 gives a posterior with the variance 1 / (2 c).
  const auto density = [&](double curvature, double extrapolation) {
    return std::sqrt(2 * power_ * curvature) / cell_in_deviations +
           cells_per_extrapolated_cycle * extrapolation;
  };

  const FrequencyAndDrift cycles_per_unit = {1.0 * block_length_, square(block_length_) / 2};
  const FrequencyAndDrift extent = cells_.extent();
  const bool one_lobe =
      extent.frequency * cycles_per_unit.frequency + extent.drift * cycles_per_unit.drift <
      cycles_of_one_lobe;
  const double snr = std::clamp(power_ * block_.data_energy, 1.0, error_free_snr_);
  const double harmless_cycles = harmless_phase / pi / std::sqrt(snr);
  const bool has_data = &stage != &stages_.front();
  const double finest = std::max(one_lobe || has_data ? harmless_cycles : 0, finest_cycles);
  return {
      std::min(density(stage.curvature.frequency, stage.extrapolation.frequency),
               cycles_per_unit.frequency / finest),
      std::min(density(stage.curvature.of_free_drift(prior_stiffness()), stage.extrapolation.drift),
               cycles_per_unit.drift / finest)};
}

Division Tracker::affordable(Division division) const {
  while (cells_.count() * division.parts() > most_hypotheses) {
    int& larger = division.frequency > division.drift ? division.frequency : division.drift;
    larger = larger * 3 / 4;
  }
  return division;
}

// Drops the hypotheses that the stage's samples rule out. With `with_slack`, it keeps every cell
// that may have a point which is not ruled out, because the cells will be divided again.
void Tracker::prune(const Stage& stage, bool with_slack) {
  const FrequencyAndDrift cell = cells_.cell();
  const Curvature& curvature = stage.curvature;
  const double shear = cells_.set_shear(curvature.best_shear(prior_stiffness()));
  const double slack =
      power_ *
      (curvature.frequency * square(cell.frequency) + curvature.along(shear) * square(cell.drift) +
       2 * std::abs(curvature.mixed + shear * curvature.frequency) * cell.frequency * cell.drift) /
      4;
  // A lobe of the likelihood falls no faster than the samples' energy times a squared cosine.
  const double data_energy = learns_from_data_ ? stage.end * block_.data_energy : 0;
  const double energy = power_ * (length(pilot_matches_) * block_.pilot_energy + data_energy);
  const double angle = std::asin(std::sqrt(std::min(pruning_depth / energy, 1.0))) +
                       (with_slack ? slack_margin * std::sqrt(slack / energy) : 0);
  cells_.prune(std::max(energy * square(std::sin(std::min(angle, pi / 2))), pruning_depth), truth_);
}

// The first grid shows every lobe of the pilots' likelihood, and fills at least one vector.
void Tracker::start_grid() {
  cells_.reset(range_);
  const Curvature& curvature = stages_.front().curvature;
  const double allowed = 4 * coarse_grid_loss * block_.pilot_energy * length(pilot_matches_);
  Division division = affordable(cells_.division_for(
      {std::sqrt(curvature.frequency / allowed), std::sqrt(curvature.of_free_drift(0) / allowed)}));
  const Division final = cells_.division_for(needed_density(stages_.back()));
  const Division first = cells_.division_for(needed_density(stages_.front()));
  if (final.parts() <= few_hypotheses && first.frequency <= final.frequency &&
      first.drift <= final.drift)
    division = final;
  for (;;) {
    Division finer = division;
    const bool along_frequency =
        range_.frequency / finer.frequency > range_.drift * block_length_ / 2 / finer.drift;
    ++(along_frequency ? finer.frequency : finer.drift);
    if (finer.parts() > batch_size) break;
    division = finer;
  }
  cells_.divide(division);
}

// Prunes and divides the cells in turn, until they resolve the posterior given the pilots.
void Tracker::resolve_pilots() {
  const Stage& stage = stages_.front();
  for (;;) {
    Division division = affordable(cells_.division_for(needed_density(stage)));
    if (cells_.count() * division.parts() > few_hypotheses ||
        (learns_from_data_ && cells_.count() > batch_size)) {
      const double steps = 1.0 * length(pilots_) * pilot_filter_.view().rank;
      const int per_poll = padded(static_cast<int>(steps_per_poll / steps) + 1);
      for (int first = 0; first < cells_.count(); first += per_poll) {
        if (first > 0) workers_->poll();
        kernels<TrackerKernels>().pilot_costs(
            pilot_filter_.view(), samples(),
            cells_.list(first, std::min(per_poll, cells_.count() - first)), scratch_.reserve(0));
      }
      prune(stage, learns_from_data_ || division.parts() > 1);
      division = affordable(cells_.division_for(needed_density(stage)));
    }
    if (division.parts() == 1) return;
    if (cells_.count() * division.parts() > few_hypotheses) {
      const auto level = [](int parts) { return parts > most_parts_per_level ? 2 : parts; };
      division = {level(division.frequency), level(division.drift)};
    }
    cells_.divide(division);
  }
}

// Each stage runs the filters from the start, on the hypotheses that the last stage left. Stages
// are joined where that adds few hypotheses.
void Tracker::follow_data() {
  const auto division_for = [this](int stage) {
    return affordable(cells_.division_for(needed_density(stages_[stage])));
  };
  double allowed = few_hypotheses;
  for (int stage = 1, first = 0; stage < length(stages_); first = stages_[stage++].end) {
    while (stage + 1 < length(stages_) &&
           cells_.count() * division_for(stage + 1).parts() <= allowed)
      ++stage;
    cells_.divide(division_for(stage));
    run_filters(first, stages_[stage].end);
    const int before = cells_.count();
    prune(stages_[stage], true);
    const bool has_settled = cells_.count() > most_kept_share * before;
    allowed = std::max<double>(few_hypotheses, has_settled ? cells_.count() / most_kept_share : 0);
  }
}

// Adds up the estimates of the data symbols from `first` up to `end`.
void Tracker::run_filters(int first, int end) {
  const EstimateSums sums = {first, end, least_costs_.data(), weights_.data(), sums_.data()};
  const double steps_per_call =
      1.0 * hypotheses_per_call_ * windows_ * end * pilot_filter_.view().rank;
  double steps = 0;
  for (int next = 0; next < cells_.count(); next += hypotheses_per_call_) {
    kernels<TrackerKernels>().track(
        pilot_filter_.view(), data_filter_.view(), samples(),
        cells_.list(next, std::min(hypotheses_per_call_, cells_.count() - next)), sums,
        scratch_.reserve(0));
    steps += steps_per_call;
    if (steps < steps_per_poll) continue;
    workers_->poll();
    steps = 0;
  }
}

void Tracker::estimate(const Complex* pilot_samples, const ReceivedData& data,
                       ComplexRows& estimates) {
  load_pilots(pilot_samples);
  if (learns_from_data_) load_data(data);
  if (learns_from_data_) truth_ = data.truth;
  std::fill(least_costs_.begin(), least_costs_.end(), std::numeric_limits<float>::max());
  std::fill(weights_.begin(), weights_.end(), 0.0F);

  const int symbols = length(weights_);
  if (stages_.empty()) {
    cells_.reset(range_);
  } else {
    start_grid();
    resolve_pilots();
  }
  if (length(stages_) > 1) {
    follow_data();
  } else {
    run_filters(0, symbols);
  }

  for (int symbol = 0, entry = 0; symbol < symbols; ++symbol) {
    const float scale = 1 / weights_[symbol];
    for (int window = 0; window < windows_; ++window, ++entry) {
      estimates.set(window, block_.data_indices[symbol],
                    {scale * sums_[entry].re, scale * sums_[entry].im});
    }
  }
}

}  // namespace syncbound::detail
