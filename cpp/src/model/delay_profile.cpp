#include "model/delay_profile.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace detail {
namespace {

// These are Tables 7.7.2-1 to 7.7.2-3 of 3GPP TR 38.901.
constexpr DelayTap tdl_a_taps[] = {
    {0, -13.4},      {0.3819, 0},     {0.4025, -2.2},  {0.5868, -4},    {0.461, -6},
    {0.5375, -8.2},  {0.6708, -9.9},  {0.575, -10.5},  {0.7618, -7.5},  {1.5375, -15.9},
    {1.8978, -6.6},  {2.2242, -16.7}, {2.1718, -12.4}, {2.4942, -15.2}, {2.5119, -10.8},
    {3.0582, -11.3}, {4.081, -12.7},  {4.4579, -16.2}, {4.5695, -18.3}, {4.7966, -18.9},
    {5.0066, -16.6}, {5.3043, -19.9}, {9.6586, -29.7}};
constexpr DelayTap tdl_b_taps[] = {
    {0, 0},          {0.1072, -2.2}, {0.2155, -4},    {0.2095, -3.2}, {0.287, -9.8},
    {0.2986, -1.2},  {0.3752, -3.4}, {0.5055, -5.2},  {0.3681, -7.6}, {0.3697, -3},
    {0.57, -8.9},    {0.5283, -9},   {1.1021, -4.8},  {1.2756, -5.7}, {1.5474, -7.5},
    {1.7842, -1.9},  {2.0169, -7.6}, {2.8294, -12.2}, {3.0219, -9.8}, {3.6187, -11.4},
    {4.1067, -14.9}, {4.279, -9.2},  {4.7834, -11.3}};
constexpr DelayTap tdl_c_taps[] = {
    {0, -4.4},       {0.2099, -1.2},  {0.2219, -3.5},  {0.2329, -5.2},  {0.2176, -2.5},
    {0.6366, 0},     {0.6448, -2.2},  {0.656, -3.9},   {0.6584, -7.4},  {0.7935, -7.1},
    {0.8213, -10.7}, {0.9336, -11.1}, {1.2285, -5.1},  {1.3083, -6.8},  {2.1704, -8.7},
    {2.7105, -13.2}, {4.2589, -13.9}, {4.6003, -13.9}, {5.4902, -15.8}, {5.6077, -17.1},
    {6.3065, -16},   {6.6374, -15.7}, {7.0427, -21.6}, {8.6523, -22.8}};

// The exponential profile's last mode that matters is this many delay spreads late.
constexpr double exponential_length = 17;
// Over this many modes beyond the last delay, the power falls to nothing.
constexpr int frequency_transition_modes = 10;

// More power beyond the cyclic prefix causes interference that may matter.
constexpr double harmless_late_power = 0.01;

std::vector<DelayTap> taps_of(const Link& link) {
  if (!link.delay_taps.empty()) return link.delay_taps;
  switch (link.delay_profile) {
    case DelayProfile::tdl_a:
      return {std::begin(tdl_a_taps), std::end(tdl_a_taps)};
    case DelayProfile::tdl_b:
      return {std::begin(tdl_b_taps), std::end(tdl_b_taps)};
    case DelayProfile::tdl_c:
      return {std::begin(tdl_c_taps), std::end(tdl_c_taps)};
    case DelayProfile::exponential:
      break;
  }
  return {};
}

// Moves the taps to delays from 0 to 1, and scales their powers to a sum of 1.
std::vector<DelayTap> normalised_taps(std::vector<DelayTap> taps) {
  double first = infinity;
  double last = -infinity;
  double total = 0;
  for (const DelayTap& tap : taps) {
    first = std::min(first, tap.delay);
    last = std::max(last, tap.delay);
    total += from_db(tap.power_db);
  }
  for (DelayTap& tap : taps) {
    tap = {last > first ? (tap.delay - first) / (last - first) : 0,
           tap.power_db - 10 * std::log10(total)};
  }
  return taps;
}

}  // namespace

double relative_spread(const std::vector<DelayTap>& taps) {
  const std::vector<DelayTap> scaled = normalised_taps(taps);
  double mean = 0;
  double variance = 0;
  for (const DelayTap& tap : scaled) mean += from_db(tap.power_db) * tap.delay;
  for (const DelayTap& tap : scaled) variance += from_db(tap.power_db) * square(tap.delay - mean);
  return std::sqrt(variance);
}

PowerDelayProfile::PowerDelayProfile(const Link& link) : spread_(link.delay_spread) {
  if (spread_ == 0) {
    paths_ = {{0, 1}};
    return;
  }
  const std::vector<DelayTap> taps = taps_of(link);
  if (taps.empty()) return;
  const double scale = spread_ / relative_spread(taps);
  for (const DelayTap& tap : normalised_taps(taps))
    paths_.push_back({scale * tap.delay, from_db(tap.power_db)});
}

Complex PowerDelayProfile::correlation(int lag) const {
  if (paths_.empty()) {
    const double angle = 2 * pi * spread_ * lag;
    return Complex(1, -angle) / (1 + square(angle));
  }
  Complex sum = 0;
  for (const Path& path : paths_) sum += std::polar(path.power, -2 * pi * path.delay * lag);
  return sum;
}

double PowerDelayProfile::power_beyond(double delay) const {
  if (paths_.empty()) return std::exp(-std::max(delay, 0.0) / spread_);
  double sum = 0;
  for (const Path& path : paths_) sum += path.delay > delay ? path.power : 0;
  return sum;
}

int PowerDelayProfile::rough_rank(int subcarriers) const {
  double last_delay = paths_.empty() ? exponential_length * spread_ : 0;
  for (const Path& path : paths_) last_delay = std::max(last_delay, path.delay);
  const int resolved =
      static_cast<int>(std::min(last_delay, 1.0) * subcarriers) + frequency_transition_modes;
  return std::min({resolved, subcarriers, paths_.empty() ? resolved : length(paths_)});
}

}  // namespace detail

std::string cyclic_prefix_warning(const Link& link) {
  using namespace detail;
  validate(link);
  if (!is_ofdm(link)) return "";
  const double room = link.cyclic_prefix - (has_timing_offset(link) ? link.max_delay : 0);
  // The line of sight comes with the first path.
  const double late =
      room < 0 ? 1 : fading_of(link).variance * PowerDelayProfile(link).power_beyond(room);
  if (late <= harmless_late_power) return "";
  return "cyclic_prefix is " + show(link.cyclic_prefix, 3) + ", but " + show(100 * late, 3) +
         "% of the power arrives later than that" +
         (has_timing_offset(link) ? " at max_delay" : "") +
         ": the bounds leave out the interference that this causes, and so are optimistic";
}

}  // namespace syncbound
