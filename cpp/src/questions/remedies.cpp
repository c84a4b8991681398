#include "questions/remedies.hpp"

#include <algorithm>
#include <stdexcept>

#include "model/layout.hpp"
#include "questions/choice_of_bound.hpp"
#include "questions/grid_remedies.hpp"
#include "questions/snr_guess.hpp"
#include "questions/snr_search.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr double boost_step_db = 3;

// Returns listed positions with a further pilot beside every second one, or without every third.
std::vector<int> changed_positions(const Link& link, bool more) {
  const std::vector<int>& positions = link.pilot_places;
  std::vector<int> free = data_indices(link);
  std::vector<int> changed;
  for (int k = 0; k < length(positions); ++k) {
    if (more || k % 3 != 1) changed.push_back(positions[k]);
    if (!more || k % 2 != 0 || free.empty()) continue;
    auto nearest = std::lower_bound(free.begin(), free.end() - 1, positions[k]);
    if (nearest != free.begin() && positions[k] - *(nearest - 1) < *nearest - positions[k])
      --nearest;
    changed.push_back(*nearest);
    free.erase(nearest);
  }
  std::sort(changed.begin(), changed.end());
  return changed;
}

// Collects the changes to one link.
class RemedyList {
 public:
  RemedyList(const Link& link, const SnrOptions& options) : link_(link), options_(options) {}

  void add_trackers() {
    for (const Tracking tracking : {Tracking::pilots, Tracking::code}) {
      if (tracking != link_.tracking)
        add("tracking " + quoted_name(tracking), [&](Link& link) { link.tracking = tracking; });
    }
  }

  void add_layouts() {
    constexpr const char* names[] = {"preamble", "midamble", "ends", "spread"};
    std::vector<std::vector<int>> known = {pilot_indices(link_)};
    for (int layout = 0; layout < static_cast<int>(std::size(names)); ++layout) {
      Link changed = link_;
      changed.pilot_places.clear();
      changed.pilot_positions = static_cast<PilotPositions>(layout);
      if (std::find(known.begin(), known.end(), pilot_indices(changed)) != known.end()) continue;
      known.push_back(pilot_indices(changed));
      add(std::string("pilot_positions '") + names[layout] + "'",
          [&](Link& link) { link = changed; });
    }
  }

  // These are half as many again, and a third fewer.
  void add_pilot_counts() {
    const int pilots = length(link_.pilots);
    for (const bool more : {true, false}) {
      const std::vector<int> positions = changed_positions(link_, more);
      const int unlisted = more ? pilots + (pilots + 1) / 2 : pilots - (pilots + 1) / 3;
      const int count = positions.empty() ? unlisted : length(positions);
      if (count == pilots || (more && !estimates_gain(link_))) continue;
      add(std::to_string(count) + (count == 1 ? " pilot" : " pilots"), [&](Link& link) {
        link.pilots = default_pilots(count);
        link.pilot_places = positions;
      });
    }
  }

  void add_boosts() {
    for (const double step_db : {boost_step_db, -boost_step_db}) {
      if (step_db > 0 && !estimates_gain(link_)) continue;
      const double boost_db = link_.pilot_boost_db + step_db;
      add("pilot_boost_db " + show(boost_db, 4),
          [&](Link& link) { link.pilot_boost_db = boost_db; });
    }
  }

  void add_antenna() {
    add(std::to_string(link_.antennas + 1) + " antennas", [](Link& link) { ++link.antennas; });
  }

  void add_all(const std::vector<Remedy>& changes) {
    for (const Remedy& change : changes)
      add(change.change, [&](Link& link) { link = change.link; });
  }

  std::vector<Remedy> remedies;

 private:
  template <class Change>
  void add(std::string words, Change change) {
    Link link = link_;
    try {
      change(link);
      validate(link);
      check_bound(link, options_);
    } catch (const std::invalid_argument&) {
      return;
    }
    remedies.push_back({std::move(words), std::move(link)});
  }

  const Link& link_;
  const SnrOptions& options_;
};

}  // namespace

std::vector<Remedy> possible_remedies(const Link& link, const SnrOptions& options) {
  RemedyList list(link, options);
  // A user's synchronizer is written for its pilots and its antennas.
  const bool fixed_windows = static_cast<bool>(options.synchronizer);
  const bool has_best_count = options.optimize_pilots || !options.pilot_counts.empty();
  const bool layout_matters =
      searches_windows(link) || has_doppler(link) || has_phase_noise(link) || has_drift(link);
  if (estimates_gain(link)) list.add_trackers();
  if (is_ofdm(link)) {
    if (!link.pilots.empty()) list.add_all(other_pilot_patterns(link));
    list.add_all(further_hops(link));
  } else if (!fixed_windows) {
    if (estimates_gain(link) && layout_matters) list.add_layouts();
    if (!link.pilots.empty() && !has_best_count) list.add_pilot_counts();
  }
  if (!link.pilots.empty()) list.add_boosts();
  if (!fixed_windows) list.add_antenna();
  return list.remedies;
}

bool measure_gain(Remedy& remedy, const RequiredSnr& baseline, double target, SnrOptions options) {
  options.optimize_pilots = false;
  options.pilot_counts.clear();
  Question question(options, remedy.link);
  question.plan_call(0);
  CrossingSearch guess = first_snr_guess(remedy.link, target);
  if (is_finite(baseline.snr_db))
    guess.start = std::min(baseline.snr_db, guess.start + guess.first_step);
  RequiredSnr rough;
  try {
    try {
      question.averager(remedy.link,
                        guess.start);  // The threshold and the samplers have limits too.
    } catch (const std::invalid_argument&) {
      return false;
    }
    SnrSearch search(question, remedy.link, target, options.atol_db, rough);
    search.locate(guess);
    rough = search.finish_roughly();
  } catch (const OutOfTime&) {
    return false;
  }
  // Two links that both miss the target, or both meet it at any SNR, have no defined difference.
  remedy.gain_db = baseline.snr_db == rough.snr_db ? 0 : baseline.snr_db - rough.snr_db;
  remedy.std_error_db = std::hypot(baseline.std_error_db, rough.std_error_db);
  return true;
}

}  // namespace syncbound::detail
