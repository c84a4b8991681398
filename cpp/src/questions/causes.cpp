#include "questions/causes.hpp"

#include <algorithm>
#include <numeric>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// A higher value reads as 1, and needs an explanation.
constexpr double nearly_certain = 0.99;
constexpr double majority = 0.5;

// To remove the effect of noise, the SNR is raised to the first value, or to the second value above
// the SNR that fading alone would need.
constexpr double high_snr_db = 60;
constexpr double fade_margin_db = 30;

// The receiver's impairments, starting with the most basic one.
enum class Impairment : std::uint8_t {
  channel_estimation,
  doppler,
  delay,
  cfo,
  drift,
  phase_noise,
  window_data,
  detector
};
constexpr std::array impairments = {Impairment::channel_estimation,
                                    Impairment::doppler,
                                    Impairment::delay,
                                    Impairment::cfo,
                                    Impairment::drift,
                                    Impairment::phase_noise,
                                    Impairment::window_data,
                                    Impairment::detector};

// On a single carrier, a receiver with perfect CSI only gains from Doppler.
bool doppler_harms(const Link& link) { return estimates_gain(link) || is_ofdm(link); }

bool has(const Link& link, Impairment impairment) {
  switch (impairment) {
    case Impairment::channel_estimation:
      return estimates_gain(link);
    case Impairment::delay:
      return has_timing_errors(link) || has_timing_offset(link);
    case Impairment::cfo:
      return has_frequency_offset(link);
    case Impairment::doppler:
      return has_doppler(link) && doppler_harms(link);
    case Impairment::drift:
      return has_drift(link);
    case Impairment::phase_noise:
      return has_phase_noise(link);
    case Impairment::window_data:
      return searches_windows(link) && link.max_delay > 0 && link.data_interference;
    case Impairment::detector:
      return has_detector(link);
  }
  return false;
}

Link without(Link link, const std::vector<Impairment>& removed) {
  for (const Impairment impairment : removed) {
    if (impairment == Impairment::channel_estimation) link.sync = Sync::perfect;
    if (impairment == Impairment::delay) link.max_delay = 0;
    if (impairment == Impairment::delay && link.timing_std) link.timing_std = 0;
    if (impairment == Impairment::cfo) link.max_frequency_offset = 0;
    if (impairment == Impairment::doppler && doppler_harms(link)) link.doppler = 0;
    if (impairment == Impairment::drift) link.max_frequency_drift = 0;
    if (impairment == Impairment::phase_noise) link.phase_noise = 0;
    if (impairment == Impairment::window_data) link.data_interference = false;
    if (impairment == Impairment::detector) link.false_alarm.reset();
  }
  return link;
}

struct Cause {
  std::string what;
  std::string remedy;
};

// Returns the greatest common divisor of the distances between the pilots, or 0 for a single pilot.
int pilot_period(const Link& link) {
  const std::vector<int> indices = pilot_indices(link);
  std::optional<int> first;
  int period = 0;
  for (int k = 0; k < length(indices); ++k) {
    if (link.pilots[k] == 0.0) continue;
    first = first.value_or(indices[k]);
    period = std::gcd(period, indices[k] - *first);
  }
  return period;
}

Cause cfo_cause(const Link& link) {
  if (!link.estimate_frequency && !has_tracker(link)) {
    return {"the frequency offset (CFO), which is not estimated, rotates the data symbols",
            "set estimate_frequency, use shorter blocks, or put the pilots in the middle"};
  }
  const int period = pilot_period(link);
  if (period == 0)
    return {"one pilot cannot tell any two frequency offsets apart", "use more pilots"};
  // The pulse's band tells offsets apart that differ by a whole symbol rate.
  if (period > 1 && 2 * link.max_frequency_offset * period >= 1) {
    const std::string cycles = "1/" + std::to_string(period);
    return {"these pilots cannot tell two frequency offsets apart that differ by " + cycles +
                " cycles per symbol",
            "place the pilots closer together or unevenly, or lower max_frequency_offset"};
  }
  return {"the residual frequency offset (CFO) is too large",
          "use more pilots, over the whole block, or lower max_frequency_offset"};
}

Cause motion_cause(const Link& link, const std::string& moving) {
  if (link.tracking == Tracking::none)
    return {moving + " changes over a block, and the receiver does not track it",
            "set tracking to 'pilots' or 'code', or use shorter blocks"};
  return {moving + " changes faster than the tracker follows it",
          std::string("spread more pilots over the block") +
              (link.tracking == Tracking::pilots ? ", or set tracking to 'code'" : "")};
}

Cause data_cause(const Link& link, bool slips) {
  if (!slips)
    return {"data in the pilot window bias the estimates",
            "use more pilots, another sequence or pilot_boost_db"};
  const std::vector<int> indices = pilot_indices(link);
  const bool contiguous = indices.back() - indices.front() < length(indices);
  return {"data that resemble the pilots cause false locks",
          std::string(contiguous ? "" : "put the pilots together, or ") +
              "use more pilots or a shorter max_delay"};
}

// Whatever changes over an OFDM block also changes within a symbol, and so causes interference.
Cause grid_motion_cause(const Link& link, const std::string& moving) {
  const std::string spacing = "use a wider subcarrier spacing";
  if (!estimates_gain(link)) return {moving + " causes inter-carrier interference", spacing};
  return {moving + " outdates the pilots or causes inter-carrier interference",
          "add a pilot symbol, or " + spacing};
}

Cause grid_cause(Impairment impairment, const Link& link) {
  if (impairment == Impairment::doppler)
    return grid_motion_cause(link, "the fading's change (doppler)");
  if (impairment == Impairment::cfo) return grid_motion_cause(link, "the frequency offset (CFO)");
  if (impairment == Impairment::phase_noise) return grid_motion_cause(link, "the phase noise");
  if (impairment == Impairment::delay) {
    return {"the pilots are too far apart to resolve the timing offset",
            "use denser pilots or a shorter max_delay"};
  }
  if (!has_delay_spread(link))
    return {"the channel estimates are too noisy", "use more pilots or pilot_boost_db"};
  return {"the pilots do not resolve the channel across the subcarriers (delay_spread)",
          "use denser pilots, over the whole band"};
}

Cause receiver_cause(Impairment impairment, const Estimate& failing) {
  const Link& link = failing.link;
  if (is_ofdm(link)) return grid_cause(impairment, link);
  const bool slips = failing.slip_share > majority;
  switch (impairment) {
    case Impairment::channel_estimation:
      return {"the channel estimates are too noisy", "use more pilots or pilot_boost_db"};
    case Impairment::delay:
      if (link.timing_std) return {"the timing error is too large", "lower timing_std"};
      return {slips ? "there are timing slips, even with no data in the pilot window"
                    : "the timing estimate is too noisy",
              "use more pilots, another sequence or a shorter max_delay"};
    case Impairment::cfo:
      return cfo_cause(link);
    case Impairment::doppler:
      return motion_cause(link, "the fading (doppler)");
    case Impairment::drift:
      return motion_cause(link, "the frequency offset (max_frequency_drift)");
    case Impairment::phase_noise:
      return motion_cause(link, "the phase (phase_noise)");
    case Impairment::window_data:
      return data_cause(link, slips);
    case Impairment::detector:
      return {"the detector misses packets", "raise false_alarm, or use more pilots"};
  }
  return {};
}

Cause synchronizer_cause(const Estimate& failing) {
  std::string what = "the synchronizer's estimates are too poor";
  if (failing.slip_share > majority) what = "the synchronizer's timing slips";
  if (failing.miss_share > majority) what = "the synchronizer misses packets";
  return {what, "compare it with the built-in one, which does better"};
}

// Returns the cause for a link that fails even with an ideal receiver.
Cause ideal_cause(const Link& link, Bound bound, double level) {
  if (!is_ideal(bound) && std::exp2(link.bits - capacity_bits(link)) >= majority * level) {
    return {"the code rate is so near 1 that random codewords come too close",
            "send fewer bits or pilots, or use a longer packet or a larger constellation"};
  }
  return {"the SNR is too low for the payload",
          std::string(link.bits > 1 ? "send fewer bits, or " : "") + "use more antennas or " +
              (fading_of(link).variance > 0 ? "blocks" : "symbols")};
}

// Tests the user's synchronizer, then a given s, and then the link's impairments.
std::vector<Cause> causes_at(Question& question, const Estimate& failing, double snr_db,
                             double level) {
  const Link& link = failing.link;
  const BoundOptions& options = question.options();
  BoundOptions built_in = options;
  built_in.synchronizer = nullptr;
  if (options.synchronizer && question.is_below(level, link, snr_db, built_in))
    return {synchronizer_cause(failing)};
  BoundOptions best_s = options;
  best_s.s.reset();
  if (options.s && question.is_below(level, link, snr_db, best_s))
    return {{"s is far from its best value", "leave s unset"}};
  built_in.s.reset();

  std::vector<Impairment> present;
  std::copy_if(impairments.begin(), impairments.end(), std::back_inserter(present),
               [&](Impairment impairment) { return has(link, impairment); });
  const auto passes = [&](const std::vector<Impairment>& left_out) {
    return !left_out.empty() && question.is_below(level, without(link, left_out), snr_db, built_in);
  };
  if (!passes(present)) return {ideal_cause(link, options.bound, level)};

  // The impairments are restored one at a time. An impairment that makes the link fail again is a
  // cause, and stays removed.
  std::vector<Cause> causes;
  std::vector<Impairment> removed = present;
  for (const Impairment impairment : present) {
    std::vector<Impairment> still_removed;
    std::remove_copy(removed.begin(), removed.end(), std::back_inserter(still_removed), impairment);
    if (!has(without(link, still_removed), impairment) || passes(still_removed)) {
      removed = still_removed;
    } else {
      causes.push_back(receiver_cause(impairment, failing));
    }
  }
  return causes;
}

constexpr const char* cause_not_found = "of a cause that was not found within time_limit";

std::string in_words(const std::vector<Cause>& causes, bool at_any_snr) {
  std::string what;
  std::string remedy;
  for (const Cause& cause : causes) {
    what += (what.empty() ? "" : ", and ") + cause.what;
    remedy += (remedy.empty() ? "" : "; and ") + cause.remedy;
  }
  return at_any_snr ? "at any SNR " + what + ": " + remedy : what + ": raise snr_db, or " + remedy;
}

}  // namespace

std::string cause_of_floor(Question& question, const Estimate& floor, double snr_db, double level) {
  if (std::string why = payload_warning(floor.link); !why.empty()) return why;
  try {
    return in_words(causes_at(question, floor, snr_db, level), true);
  } catch (const OutOfTime&) {
    return cause_not_found;
  }
}

std::string cause_of_failure(Question& question, const Estimate& failing, double snr_db,
                             double level) {
  const Link& link = failing.link;
  const BoundOptions& options = question.options();
  const double fades_db = -10 * std::log10(level) / (link.blocks * link.antennas);
  const double high_db = std::min(std::max(high_snr_db, fade_margin_db + fades_db), limit::snr_db);
  try {
    // An ideal bound has an error floor only if the payload does not fit.
    const bool noise_matters =
        is_ideal(options.bound)
            ? link.bits <= capacity_bits(link)
            : snr_db < high_db && question.is_below(level, link, high_db, options);
    if (!noise_matters) return cause_of_floor(question, failing, std::max(snr_db, high_db), level);
    return in_words(causes_at(question, failing, snr_db, level), false);
  } catch (const OutOfTime&) {
    return cause_not_found;
  }
}

void explain_failure(Question& question, Estimate& estimate, double snr_db) {
  const Link& link = estimate.link;
  // Unlike a random code, the best code can use the full capacity of the data symbols.
  const bool fits = question.options().bound == Bound::converse && link.bits == capacity_bits(link);
  std::string why = fits ? "" : payload_warning(link);
  if (why.empty() && estimate.value >= nearly_certain && estimate.samples > 0) {
    why = std::string("nearly every packet fails, ") +
          (estimate.slip_share > majority ? "most with a timing slip, " : "") + "because " +
          cause_of_failure(question, estimate, snr_db, majority);
  }
  if (!why.empty()) estimate.warning = estimate.converged ? why : why + "; " + estimate.warning;
}

}  // namespace syncbound::detail
