#include "sampling/tilted/observation/group_tables.hpp"

#include <algorithm>
#include <numeric>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/pulse.hpp"
#include "simd/pairs.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// A range of this many samples stands for a delay that is always 0.
constexpr double min_delay_range = 1e-9;

// The spacing of the frequency grid, multiplied by the spread of the pilot positions. A template
// that is half a step off a peak keeps 0.9 of it.
constexpr double frequency_grid_step = 0.15;
// These limits bound the time per packet. A grid that they cut short is dithered.
constexpr int max_grid_rows = 64;
constexpr int max_grid_area = 1024;  // the rows times the delay range in symbols
constexpr int max_sidelobe_pairs = 8;
// The farthest timing error, in symbols, that an equal-metric tilt aims at.
constexpr double near_reach_in_symbols = 1.2;

Knowledge knowledge_of(const Link& link) {
  if (link.timing_std)
    return *link.timing_std > 0 ? Knowledge::gaussian_timing : Knowledge::perfect;
  if (link.sync == Sync::perfect) return Knowledge::perfect;
  return searches_windows(link) ? Knowledge::estimated : Knowledge::known_delay;
}

}  // namespace

GroupTables::GroupTables(const Link& link, bool user_synchronizer, double detection_threshold)
    : link_(with_sufficient_upsampling(link, user_synchronizer)), group_link_(link_) {
  const Fading fading = fading_of(link);
  model_.knowledge = knowledge_of(link);
  const bool searches = model_.knowledge == Knowledge::estimated;
  const bool timing_varies = searches || model_.knowledge == Knowledge::gaussian_timing;
  model_.estimates_gain = searches || model_.knowledge == Knowledge::known_delay;
  model_.blocks = link.sync == Sync::joint && timing_varies ? link.blocks : 1;
  model_.antennas = link.antennas;
  model_.pilot_norm =
      static_cast<float>(std::sqrt(std::max(length(link.pilots), 1) * pilot_energy(link)));
  model_.gain_mean = fades(link) ? static_cast<float>(fading.mean) : 1;
  model_.gain_variance = fades(link) ? static_cast<float>(fading.variance) : 0;
  model_.timing_std = static_cast<float>(link.timing_std.value_or(0));
  model_.detection_threshold =
      static_cast<float>(detection_threshold * model_.blocks / link.blocks);
  model_.upsampling = link_.upsampling;
  model_.real_signal = true;
  model_.frequency.grid_rows = model_.frequency.rows = 1;
  group_link_.blocks = model_.blocks;
  group_link_.blocklength = link.blocklength / link.blocks * model_.blocks;
  if (!searches) return;
  ambiguity_.emplace(link_);
  describe_symbols();
  describe_windows(user_synchronizer);
}

void GroupTables::describe_symbols() {
  const std::vector<Complex> points = data_points(link_);
  const bool real_data = !points.empty() && is_real(points);
  model_.real_pilots = is_real(link_.pilots);
  model_.real_signal = model_.real_pilots && (real_data || !link_.data_interference);
  for (const Complex pilot : ambiguity_->pilots()) pilots_.push_back(narrow(pilot));
  for (const Complex point : points) points_.push_back(narrow(point));
  model_.pilot_count = length(pilots_);
  model_.point_count = length(points_);
  model_.pilots = pilots_.data();
  model_.points = points_.data();
  model_.data_scale = static_cast<float>(std::sqrt(data_energy(link_) / pilot_energy(link_)));
}

void GroupTables::describe_windows(bool user_synchronizer) {
  const bool rectangular = !ambiguity_->pulse().band_limited();
  const int intervals = delay_intervals(link_.max_delay, link_.upsampling);
  const double range = std::min<double>(link_.max_delay * link_.upsampling, intervals);
  delay_range_ = std::max(range, min_delay_range);
  model_.intervals = std::max(intervals, 1);
  model_.search_end = static_cast<float>(rectangular ? intervals : range);

  const bool preamble = ambiguity_->indices().back() == model_.pilot_count - 1;
  if (rectangular && preamble && !has_frequency_offset(link_) && !user_synchronizer) {
    correlations_.fill(*ambiguity_, model_);
    if (link_.data_interference) {
      interfering_data_.resize(
          std::min(link_.data_symbols(), model_.correlation_count / model_.upsampling + 1));
      std::iota(interfering_data_.begin(), interfering_data_.end(), model_.pilot_count);
    }
  } else {
    check_count("the samples in the windows that share a delay",
                std::int64_t{model_.blocks} * model_.antennas * window_size(link_), 1,
                limit::group_samples);
    interfering_data_ = samples_.fill(link_, *ambiguity_, user_synchronizer, model_);
    describe_frequencies();
  }
  model_.data_symbols = length(interfering_data_);
}

// Chooses the rows, and counts the correlations of a window with their templates.
void GroupTables::describe_frequencies() {
  FrequencyModel& frequency = model_.frequency;
  frequency.max_offset = static_cast<float>(link_.max_frequency_offset);
  frequency.estimated = frequency.max_offset > 0 && link_.estimate_frequency;
  frequency.near_reach = static_cast<int>(near_reach_in_symbols * model_.upsampling) + 1;
  if (frequency.estimated) {
    const double width = 2 * link_.max_frequency_offset;
    const int wanted = static_cast<int>(width * ambiguity_->spread() / frequency_grid_step) + 1;
    const int allowed =
        std::clamp(max_grid_area * model_.upsampling / model_.intervals, 2, max_grid_rows);
    frequency.grid_rows = std::min(wanted, allowed);
    frequency.dithered_grid = wanted > allowed;
    for (const double sidelobe : ambiguity_->sidelobes(width, max_sidelobe_pairs))
      sidelobes_.push_back(static_cast<float>(sidelobe));
    frequency.sidelobe_count = length(sidelobes_);
    frequency.sidelobes = sidelobes_.data();
    frequency.rows = frequency.grid_rows + near_rows + 2 * frequency.sidelobe_count;
  }
  const int per_grid_row = model_.intervals + model_.samples.neighbours;
  const int per_other_row = 2 * frequency.near_reach + model_.samples.neighbours + 1;
  // One more correlation is with the true template.
  model_.correlation_count = 1 + frequency.grid_rows * per_grid_row +
                             (frequency.rows - frequency.grid_rows) * per_other_row;
}

GroupModel GroupTables::model(double snr_db) const {
  GroupModel model = model_;
  model.root_snr = static_cast<float>(std::sqrt(from_db(snr_db)));
  return model;
}

}  // namespace syncbound::detail
