// The public function loss_budget(). It calls required_snr() for a series of links, each of which
// has one more impairment than the one before, and reports the differences.
#include <algorithm>
#include <cmath>
#include <syncbound/loss_budget.hpp>

#include "model/ambiguity.hpp"
#include "model/link.hpp"
#include "questions/budget_advice.hpp"
#include "questions/choice_of_bound.hpp"
#include "questions/remedies.hpp"
#include "questions/search_series.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace {

using namespace detail;

// A search takes about this many times as long if the link estimates the delay, if it needs
// the general sampler, and if it is only for a remedy. The searches share the progress report and
// the time limit in that proportion.
constexpr double delay_search_cost = 5;
constexpr double general_search_cost = 8;
constexpr double remedy_search_cost = 0.4;

// Returns the steps in reverse order, from the full link back to the converse. Each step is named
// after the impairment that is removed next.
std::vector<BudgetStep> steps_backwards(Link link) {
  const Link defaults;
  std::vector<BudgetStep> steps;
  const auto add = [&](const char* name) {
    BudgetStep& step = steps.emplace_back();
    step.name = name;
    step.link = link;
  };
  const auto forget_layout = [&] {
    link.pilot_positions = defaults.pilot_positions;
    link.pilot_places.clear();
  };
  if (has_detector(link)) add("detection");
  link.false_alarm.reset();
  if (has_phase_noise(link)) add("phase_noise");
  link.phase_noise = defaults.phase_noise;
  if (has_drift(link)) add("drift");
  link.max_frequency_drift = defaults.max_frequency_drift;
  if (has_frequency_offset(link)) add("frequency");
  link.max_frequency_offset = defaults.max_frequency_offset;
  link.estimate_frequency = defaults.estimate_frequency;
  if (is_ofdm(link) ? has_timing_offset(link) : has_delay(link)) add("timing");
  link.sync = estimates_gain(link) ? Sync::known_delay : Sync::perfect;
  link.timing_std.reset();
  link.pulse = defaults.pulse;
  link.roll_off = defaults.roll_off;
  // With Doppler and in OFDM, the layout matters to every receiver.
  if (!has_doppler(link) && !is_ofdm(link)) forget_layout();
  if (estimates_gain(link)) add("gain");
  link.sync = Sync::perfect;
  link.tracking = defaults.tracking;
  if (!link.pilots.empty()) add("pilots");
  link.pilots.clear();
  forget_layout();
  link.pilot_boost_db = defaults.pilot_boost_db;
  add("random_code");
  if (has_converse(link)) add("converse");
  return steps;
}

double search_cost(const Link& link) {
  return (estimates_delay(link) ? delay_search_cost : 1) *
         (needs_general_sampler(link) ? general_search_cost : 1);
}

// Adapts a user's synchronizer, written for a link with a carrier frequency offset (CFO), to the
// step at which the CFO is known to be 0. The waveform that the synchronizer fitted is projected on
// the pilots without a CFO, which undoes its frequency error and keeps its other errors.
SynchronizerFunction with_known_frequency(const SynchronizerFunction& synchronizer,
                                          const Link& link) {
  return [synchronizer, ambiguity = Ambiguity(link), antennas = std::size_t{1} * link.antennas](
             View<const Complex> samples, View<const Complex> pilots) {
    Synchronization estimates = synchronizer(samples, pilots);
    // The full link was searched first, and that search refuses a result of the wrong size.
    for (std::size_t index = 0;
         index < estimates.gain.size() && index / antennas < estimates.frequency.size(); ++index)
      estimates.gain[index] *= ambiguity.frequency_overlap(-estimates.frequency[index / antennas]);
    estimates.frequency.clear();
    return estimates;
  };
}

// Returns the options for any step but the last.
SnrOptions options_for(const BudgetStep& step, const Link& full_link, SnrOptions options) {
  options.optimize_pilots = false;
  options.pilot_counts.clear();
  if (!searches_windows(step.link)) options.synchronizer = nullptr;
  if (options.synchronizer && has_frequency_offset(full_link) && !has_frequency_offset(step.link))
    options.synchronizer = with_known_frequency(options.synchronizer, step.link);
  if (step.name == "converse") {
    options.bound = Bound::converse;
    options.s.reset();
    options.method = SnrOptions().method;
  }
  return options;
}

// Fills in the losses, the largest loss with its remedy, and `converged`.
void compare_steps(LossBudget& budget) {
  const BudgetStep* previous = nullptr;
  double largest = 0;
  for (BudgetStep& step : budget.steps) {
    // Two steps with the same infinite SNR have no defined difference, so the loss stays 0.
    if (previous != nullptr && (is_finite(step.snr_db) || step.snr_db != previous->snr_db)) {
      step.loss_db = step.snr_db - previous->snr_db;
      step.loss_std_error_db = std::hypot(step.std_error_db, previous->std_error_db);
    }
    if (step.name != "random_code" && step.loss_db > largest) {
      largest = step.loss_db;
      budget.largest_loss = step.name;
      budget.remedy = advice_for(step, budget.steps.back().link);
    }
    previous = &step;
  }
  budget.converged = std::all_of(budget.steps.begin(), budget.steps.end(),
                                 [](const BudgetStep& step) { return step.converged; });
}

}  // namespace

LossBudget loss_budget(const Link& link, double target, const SnrOptions& options) {
  validate(link);
  if (options.bound != Bound::rcus && options.bound != Bound::rcu) {
    refuse("bound", "one for an ideal receiver",
           "'rcus' or 'rcu' in a loss budget, whose first step is the converse");
  }
  double total_cost = 0;
  for (const BudgetStep& step : steps_backwards(link)) total_cost += search_cost(step.link);
  const auto remedies_of = [&options](const Link& changed) {
    return options.remedies ? possible_remedies(changed, options) : std::vector<Remedy>();
  };
  for (const Remedy& remedy : remedies_of(link))
    total_cost += remedy_search_cost * search_cost(remedy.link);
  if (options.time_limit) check_time_limit(*options.time_limit);
  SearchSeries series(options);
  const auto search = [&](const Link& step_link, SnrOptions step_options) {
    series.prepare_next(search_cost(step_link) / total_cost, step_options);
    return required_snr(step_link, target, step_options);
  };

  // The full link comes first, because its search refuses bad options and chooses the pilots.
  const RequiredSnr full = search(link, options);
  LossBudget budget;
  budget.steps = steps_backwards(full.link);
  for (BudgetStep& step : budget.steps) {
    const bool is_full_link = &step == &budget.steps.front();
    static_cast<RequiredSnr&>(step) =
        is_full_link ? full : search(step.link, options_for(step, full.link, options));
  }
  std::reverse(budget.steps.begin(), budget.steps.end());
  compare_steps(budget);

  for (Remedy& remedy : remedies_of(full.link)) {
    SnrOptions remedy_options = options;
    series.prepare_next(remedy_search_cost * search_cost(remedy.link) / total_cost, remedy_options);
    if (measure_gain(remedy, full, target, remedy_options))
      budget.remedies.push_back(std::move(remedy));
  }
  std::stable_sort(budget.remedies.begin(), budget.remedies.end(),
                   [](const Remedy& a, const Remedy& b) { return a.gain_db > b.gain_db; });
  return budget;
}

}  // namespace syncbound
