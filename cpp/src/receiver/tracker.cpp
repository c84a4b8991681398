#include "receiver/tracker.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "receiver/tracker/carrier_filters.hpp"
#include "receiver/tracker/grid/grid_filters.hpp"

namespace syncbound::detail {
namespace {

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

}  // namespace

int Tracker::blocks_per_group(const Link& link) {
  const bool has_hypotheses =
      has_frequency_offset(link) || has_drift(link) || has_timing_offset(link);
  return has_hypotheses && link.sync == Sync::joint ? link.blocks : 1;
}

Tracker::Tracker(const Link& link, std::shared_ptr<const FadingModes> modes,
                 const Alphabet& alphabet, double snr_db, Workers& workers)
    : workers_(&workers),
      learns_from_data_(learns_from_data(link)),
      range_(hypothesis_range(link)),
      error_free_snr_(alphabet.gaussian() ? infinity
                                          : square(2 * alphabet.radius / alphabet.least_distance)),
      pilot_amplitude_(std::sqrt(from_db(snr_db) * pilot_energy(link))),
      data_amplitude_(std::sqrt(from_db(snr_db) * data_energy(link))),
      pilot_matches_(unit_power(link.pilots)),
      samples_{blocks_per_group(link) * link.antennas, link.antennas} {
  for (Complex& match : pilot_matches_) match = std::conj(match) / pilot_amplitude_;
  samples_.pilots.resize(samples_.windows * pilot_matches_.size());
  if (learns_from_data_) {
    const std::size_t symbols = link.data_symbols();
    samples_.constant_modulus = !alphabet.gaussian() && alphabet.radius < 1 + 1e-9;
    samples_.data.resize(samples_.windows * symbols);
    samples_.updates.assign(symbols * (samples_.constant_modulus ? 1 : blocks_per_group(link)),
                            {1, 0});
  }
  if (is_ofdm(link)) {
    filters_ = std::make_unique<GridFilters>(link, std::move(modes), snr_db, samples_, workers);
  } else {
    filters_ = std::make_unique<CarrierFilters>(link, snr_db, samples_, workers);
  }
  scale_ = filters_->scale();
  plan_stages();
  if (samples_.constant_modulus) filters_->complete_updates();
}

void Tracker::plan_stages() {
  if (range_.frequency == 0 && range_.drift == 0) return;
  const int symbols = length(filters_->block().data_indices);
  const int estimated = learns_from_data_ ? 0 : symbols;
  stages_.push_back({filters_->sensitivity(0, estimated), estimated});
  while (stages_.back().end < symbols) {
    workers_->poll();
    int end = std::max(static_cast<int>(stage_growth * stages_.back().end), first_stage_symbols);
    if (end * std::sqrt(stage_growth) > symbols) end = symbols;
    // Only the first data symbol has no sample beside it.
    stages_.push_back({filters_->sensitivity(end, 1), end});
  }
}

// ---- The samples ----

void Tracker::load_pilots(const Complex* samples) {
  const int pilots = length(pilot_matches_);
  double energy = 0;
  for (int window = 0, entry = 0; window < samples_.windows; ++window) {
    for (int pilot = 0; pilot < pilots; ++pilot, ++entry) {
      const Complex matched = times(samples[entry], pilot_matches_[pilot]);
      samples_.pilots[entry] = narrow(matched);
      energy += std::norm(samples[entry]);
    }
  }
  power_ = std::max(energy - length(samples_.pilots), least_resolved_energy) /
           (pilots * square(pilot_amplitude_));
  filters_->load_pilots();
}

void Tracker::load_data(const ReceivedData& data) {
  const std::vector<int>& indices = filters_->block().data_indices;
  const std::size_t symbols = indices.size();
  const auto scale = static_cast<float>(1 / data_amplitude_);
  double energy = 0;
  for (int window = 0; window < samples_.windows; ++window) {
    float window_energy = 0;
    for (std::size_t k = 0; k < symbols; ++k) {
      const Pair<float> x = data.sent.at(window / samples_.antennas, indices[k]);
      const Pair<float> y = data.received.at(window, indices[k]);
      samples_.data[window * symbols + k] = {scale * (y.re * x.re + y.im * x.im),
                                             scale * (y.im * x.re - y.re * x.im)};
      window_energy += y.re * y.re + y.im * y.im;
    }
    energy += window_energy;
  }
  power_ = std::max(power_,
                    (energy - length(samples_.data)) / (length(indices) * square(data_amplitude_)));
  if (samples_.constant_modulus) return;
  auto update = samples_.updates.begin();
  for (int block = 0; update != samples_.updates.end(); ++block) {
    for (const int index : indices) {
      const Pair<float> x = data.sent.at(block, index);
      update++->power = x.re * x.re + x.im * x.im;
    }
  }
  filters_->complete_updates();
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

  const FrequencyAndDrift cycles_per_unit = scale_.cycles_per_unit;
  const FrequencyAndDrift extent = cells_.extent();
  const bool one_lobe =
      extent.frequency * cycles_per_unit.frequency + extent.drift * cycles_per_unit.drift <
      cycles_of_one_lobe;
  const double snr = std::clamp(power_ * filters_->block().data_energy, 1.0, error_free_snr_);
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
  // After the pilots, the cells resolve the posterior, and those next to the truth are kept.
  const Curvature& curvature = &stage == &stages_.front() ? stage.steepest : stage.curvature;
  const double shear = cells_.set_shear(stage.curvature.best_shear(prior_stiffness()));
  const double slack =
      power_ *
      (curvature.frequency * square(cell.frequency) + curvature.along(shear) * square(cell.drift) +
       2 * std::abs(curvature.mixed + shear * curvature.frequency) * cell.frequency * cell.drift) /
      4;
  // A lobe of the likelihood falls no faster than the samples' energy times a squared cosine.
  const double data_energy = learns_from_data_ ? stage.end * filters_->block().data_energy : 0;
  const double energy =
      power_ * (length(pilot_matches_) * filters_->block().pilot_energy + data_energy);
  const double angle = std::asin(std::sqrt(std::min(pruning_depth / energy, 1.0))) +
                       (with_slack ? slack_margin * std::sqrt(slack / energy) : 0);
  cells_.prune(std::max(energy * square(std::sin(std::min(angle, pi / 2))), pruning_depth), truth_);
}

// The first grid shows every lobe of the pilots' likelihood, and has all the hypotheses that are
// free.
void Tracker::start_grid() {
  cells_.reset(range_, centre_);
  const Curvature& curvature = stages_.front().steepest;
  const double allowed =
      4 * coarse_grid_loss * filters_->block().pilot_energy * length(pilot_matches_);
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
        range_.frequency / finer.frequency >
        range_.drift * (scale_.cycles_per_unit.drift / scale_.cycles_per_unit.frequency) /
            finer.drift;
    ++(along_frequency ? finer.frequency : finer.drift);
    if (finer.parts() > scale_.at_no_cost) break;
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
      filters_->write_pilot_costs(cells_);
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
void Tracker::follow_data(ComplexRows& estimates) {
  const auto division_for = [this](int stage) {
    return affordable(cells_.division_for(needed_density(stages_[stage])));
  };
  double allowed = few_hypotheses;
  for (int stage = 1, first = 0; stage < length(stages_); first = stages_[stage++].end) {
    while (stage + 1 < length(stages_) &&
           cells_.count() * division_for(stage + 1).parts() <= allowed)
      ++stage;
    cells_.divide(division_for(stage));
    filters_->write_estimates(cells_, first, stages_[stage].end, estimates);
    const int before = cells_.count();
    prune(stages_[stage], true);
    const bool has_settled = cells_.count() > most_kept_share * before;
    allowed = std::max<double>(few_hypotheses, has_settled ? cells_.count() / most_kept_share : 0);
  }
}

void Tracker::limit_offsets(double lowest, double highest) {
  centre_ = (lowest + highest) / 2;
  range_.frequency = (highest - lowest) / 2;
}

void Tracker::estimate(const Complex* pilot_samples, const ReceivedData& data,
                       ComplexRows& estimates) {
  load_pilots(pilot_samples);
  if (learns_from_data_) load_data(data);
  if (learns_from_data_) truth_ = data.truth;
  if (stages_.empty()) {
    cells_.reset(range_, centre_);
  } else {
    start_grid();
    resolve_pilots();
  }
  if (length(stages_) > 1) {
    follow_data(estimates);
  } else {
    filters_->write_estimates(cells_, 0, length(filters_->block().data_indices), estimates);
  }
}

}  // namespace syncbound::detail
