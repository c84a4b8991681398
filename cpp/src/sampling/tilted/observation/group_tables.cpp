#include "sampling/tilted/observation/group_tables.hpp"

#include <algorithm>
#include <numeric>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/pulse.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

constexpr double least_range = 1e-9;  // samples: it stands for a delay that is always 0

Knowledge knowledge_of(const Link& link) {
  if (link.timing_std)
    return *link.timing_std > 0 ? Knowledge::gaussian_timing : Knowledge::perfect;
  if (link.sync == Sync::perfect) return Knowledge::perfect;
  return searches_windows(link) ? Knowledge::estimated : Knowledge::known_delay;
}

}  // namespace

GroupTables::GroupTables(const Link& link, bool for_user, double threshold)
    : link_(with_sufficient_upsampling(link, for_user)) {
  const Fading fading = fading_of(link);
  const bool steady = !fades(link);
  model_.knowledge = knowledge_of(link);
  const bool timed =
      model_.knowledge == Knowledge::estimated || model_.knowledge == Knowledge::gaussian_timing;
  model_.blocks = link.sync == Sync::joint && timed ? link.blocks : 1;
  model_.antennas = link.antennas;
  model_.root_pilots =
      static_cast<float>(std::sqrt(std::max(length(link.pilots), 1) * pilot_energy(link)));
  model_.gain_mean = steady ? 1 : static_cast<float>(fading.mean);
  model_.gain_variance = steady ? 0 : static_cast<float>(fading.variance);
  model_.timing_std = static_cast<float>(link.timing_std.value_or(0));
  model_.least_metric = static_cast<float>(threshold * model_.blocks / link.blocks);
  model_.upsampling = link_.upsampling;
  model_.real_signal = true;
  model_.frequency.grid_rows = model_.frequency.rows = 1;
  group_link_ = link_;
  group_link_.blocks = model_.blocks;
  group_link_.blocklength = link.blocklength / link.blocks * model_.blocks;
  if (model_.knowledge == Knowledge::estimated) add_windows(for_user);
}

void GroupTables::add_windows(bool for_user) {
  ambiguity_ = std::make_unique<Ambiguity>(link_);
  const int intervals = delay_intervals(link_.max_delay, link_.upsampling);
  const double range = std::min<double>(link_.max_delay * link_.upsampling, intervals);
  delay_range_ = std::max(range, least_range);
  model_.intervals = std::max(intervals, 1);
  model_.search_end = static_cast<float>(!PulseShape(link_).band_limited() ? intervals : range);
  model_.real_pilots = is_real(link_.pilots);
  const std::vector<Complex> points = data_points(link_);
  const bool real_data = !points.empty() && is_real(points);
  model_.real_signal = model_.real_pilots && (real_data || !link_.data_interference);
  for (const Complex pilot : ambiguity_->pilots()) pilots_.push_back(narrow(pilot));
  for (const Complex point : points) points_.push_back(narrow(point));
  model_.pilot_count = length(pilots_);
  model_.point_count = length(points_);
  model_.pilots = pilots_.data();
  model_.points = points_.data();
  model_.data_scale = static_cast<float>(std::sqrt(data_energy(link_) / pilot_energy(link_)));

  const bool preamble = ambiguity_->indices().back() == model_.pilot_count - 1;
  if (!PulseShape(link_).band_limited() && preamble && !has_offset(link_) && !for_user) {
    correlations_.fill(*ambiguity_, model_);
    if (link_.data_interference)
      heard_places_.resize(
          std::min(link_.data_symbols(), model_.positions / model_.upsampling + 1));
    std::iota(heard_places_.begin(), heard_places_.end(), model_.pilot_count);
  } else {
    check_count("the samples in the windows that share a delay",
                std::int64_t{model_.blocks} * model_.antennas * window_size(link_), 1,
                limit::group_samples);
    heard_places_ = samples_.fill(link_, *ambiguity_, for_user, model_);
  }
  model_.data_symbols = length(heard_places_);
}

GroupModel GroupTables::model(double snr_db) const {
  GroupModel model = model_;
  model.root_snr = static_cast<float>(std::sqrt(from_db(snr_db)));
  return model;
}

}  // namespace syncbound::detail
