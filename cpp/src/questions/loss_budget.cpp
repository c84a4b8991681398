// The links of a loss budget's steps, their searches under one report of progress, and the advice.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <syncbound/loss_budget.hpp>
#include <utility>

#include "model/ambiguity.hpp"
#include "model/link.hpp"
#include "model/pulse.hpp"
#include "questions/choice_of_bound.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace {

using namespace detail;

// For reports of progress: a search that estimates the delay takes about this many others' time.
constexpr double delay_search_cost = 5;
constexpr double most_budget_packets = 1e15;  // A double still holds each count exactly.

// From the link itself back to the converse, each with one thing less that is real.
std::vector<BudgetStep> steps_backwards(Link link) {
  const Link ideal;
  std::vector<BudgetStep> steps;
  const auto add = [&](const char* name) {
    BudgetStep& step = steps.emplace_back();
    step.name = name;
    step.link = link;
  };
  if (detects(link)) add("detection");
  link.false_alarm.reset();
  if (has_offset(link)) add("frequency");
  link.max_frequency_offset = ideal.max_frequency_offset;
  link.estimate_frequency = ideal.estimate_frequency;
  if (has_delay(link)) add("timing");
  link.sync = estimates_gain(link) ? Sync::known_delay : Sync::perfect;
  link.timing_std.reset();
  link.pulse = ideal.pulse;
  link.roll_off = ideal.roll_off;
  link.pilot_positions = ideal.pilot_positions;
  link.pilot_places.clear();
  if (estimates_gain(link)) add("gain");
  link.sync = Sync::perfect;
  if (!link.pilots.empty()) add("pilots");
  link.pilots.clear();
  link.pilot_boost_db = ideal.pilot_boost_db;
  add("random_code");
  if (has_converse(link)) add("converse");
  return steps;
}

double search_cost(const Link& link) { return estimates_delay(link) ? delay_search_cost : 1; }

// Joins the reports of searches in a row, each of which has a share of the whole.
class JoinedProgress {
 public:
  explicit JoinedProgress(const RunOptions& options) : report_(options.progress) {}

  std::function<bool(const Progress&)> next(double share) {
    if (!report_) return nullptr;
    const double start = std::exchange(taken_, taken_ + share);
    return [this, start, share, earlier = last_.done](const Progress& part) {
      const auto real = [](std::int64_t count) { return static_cast<double>(count); };
      const std::int64_t done = earlier + part.done;
      const double fraction = start + share * real(part.done) / real(part.expected);
      double total = fraction > 0 ? real(done) / fraction : real(part.expected) / share;
      if (last_.done > 0)
        total = std::min(total, real(done) * real(last_.expected) / real(last_.done));
      total = std::clamp(total, 1.0, most_budget_packets);
      last_ = {done, std::max(done, static_cast<std::int64_t>(total))};
      return report_(last_);
    };
  }

 private:
  std::function<bool(const Progress&)> report_;
  double taken_ = 0;
  Progress last_;
};

// Shares one time limit among searches in a row. Each may take more than its part, as the parts
// are only guesses, but leaves some time for the rest.
class SharedTime {
 public:
  explicit SharedTime(std::optional<double> limit) : limit_(limit) {}

  std::optional<double> next(double share) {
    constexpr double generosity = 1.5;
    constexpr double least_seconds = 1e-9;  // A search that has no time still gives its guess.
    const double part = share / std::max(std::exchange(shares_left_, shares_left_ - share), share);
    if (!limit_) return std::nullopt;
    const std::chrono::duration<double> used = std::chrono::steady_clock::now() - start_;
    return std::max((*limit_ - used.count()) * std::min(generosity * part, 1.0), least_seconds);
  }

 private:
  std::optional<double> limit_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double shares_left_ = 1;
};

// A synchronizer for a link with a frequency offset, on the step before that has none and knows it.
// What it fitted is projected on the pilots without an offset, so only its frequency error is
// undone.
SynchronizerFunction with_known_frequency(const SynchronizerFunction& synchronizer,
                                          const Link& link) {
  return [synchronizer, ambiguity = Ambiguity(link), antennas = std::size_t{1} * link.antennas](
             View<const Complex> samples, View<const Complex> pilots) {
    Synchronization found = synchronizer(samples, pilots);
    // The link itself was searched first, and has refused a result of the wrong size.
    for (std::size_t at = 0; at < found.gain.size() && at / antennas < found.frequency.size(); ++at)
      found.gain[at] *= ambiguity.frequency_overlap(-found.frequency[at / antennas]);
    found.frequency.clear();
    return found;
  };
}

// The options of a step before the last.
SnrOptions options_for(const BudgetStep& step, const Link& whole, SnrOptions options) {
  options.optimize_pilots = false;
  options.pilot_counts.clear();
  if (!searches_windows(step.link)) options.synchronizer = nullptr;
  if (options.synchronizer && has_offset(whole) && !has_offset(step.link))
    options.synchronizer = with_known_frequency(options.synchronizer, step.link);
  if (step.name == "converse") {
    options.bound = Bound::converse;
    options.s.reset();
    options.method = SnrOptions().method;
  }
  return options;
}

std::string timing_remedy(const BudgetStep& step) {
  const Link& link = step.link;
  if (link.timing_std) return "a lower timing_std";
  if (link.sync == Sync::per_block && link.blocks > 1)
    return "one delay for all blocks (sync 'joint'), more pilots, or a shorter max_delay";
  if (step.estimate.slip_share > 0.5)
    return "more pilots or a shorter max_delay, since most errors are slips";
  return PulseShape(link).band_limited() ? "more pilots, a pilot_boost_db, or a larger roll_off"
                                         : "more pilots, a pilot_boost_db, or a higher upsampling";
}

std::string frequency_remedy(const Link& link) {
  if (!link.estimate_frequency)
    return "estimate_frequency, with pilot_positions 'ends', or a smaller max_frequency_offset";
  const bool in_one_run =
      link.pilot_places.empty()
          ? link.pilot_positions == PilotPositions::preamble ||
                link.pilot_positions == PilotPositions::midamble
          : link.pilot_places.back() - link.pilot_places.front() < length(link.pilot_places);
  if (in_one_run) {
    return "pilots that span the block (pilot_positions 'ends' or 'spread'); a small offset is "
           "better left alone (estimate_frequency off)";
  }
  return "a smaller max_frequency_offset, more pilots, or pilots both at the ends and in between, "
         "so that no wrong offset fits them as well";
}

std::string remedy_for(const BudgetStep& step, const Link& whole) {
  // Listed places fix the count.
  const std::string search =
      whole.pilot_places.empty() ? "; optimize_pilots finds the best count" : "";
  if (step.name == "pilots")
    return (whole.pilot_boost_db > 0 ? "a lower pilot_boost_db, or fewer pilots" : "fewer pilots") +
           search;
  if (step.name == "gain") return "more pilots or a pilot_boost_db" + search;
  if (step.name == "timing") return timing_remedy(step);
  if (step.name == "frequency") return frequency_remedy(step.link);
  return "more pilots, a pilot_boost_db, or a higher false_alarm";
}

void compare_steps(LossBudget& budget) {
  const BudgetStep* before = nullptr;
  double largest = 0;
  for (BudgetStep& step : budget.steps) {
    if (before != nullptr && (is_finite(step.snr_db) || step.snr_db != before->snr_db)) {
      step.loss_db = step.snr_db - before->snr_db;
      step.loss_std_error_db = std::hypot(step.std_error_db, before->std_error_db);
    }
    if (step.name != "random_code" && step.loss_db > largest) {
      largest = step.loss_db;
      budget.largest_loss = step.name;
      budget.remedy = remedy_for(step, budget.steps.back().link);
    }
    before = &step;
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
  const std::vector<BudgetStep> planned = steps_backwards(link);
  double cost = 0;
  for (const BudgetStep& step : planned) cost += search_cost(step.link);
  if (options.time_limit) check_time_limit(*options.time_limit);
  JoinedProgress progress(options);
  SharedTime time(options.time_limit);
  const auto search = [&](const Link& asked, SnrOptions with) {
    with.progress = progress.next(search_cost(asked) / cost);
    with.time_limit = time.next(search_cost(asked) / cost);
    return required_snr(asked, target, with);
  };

  // The link itself comes first: it refuses bad options, and it chooses the pilots.
  const RequiredSnr whole = search(link, options);
  LossBudget budget;
  budget.steps = steps_backwards(whole.link);
  for (BudgetStep& step : budget.steps) {
    const bool last = &step == &budget.steps.front();
    static_cast<RequiredSnr&>(step) =
        last ? whole : search(step.link, options_for(step, whole.link, options));
  }
  std::reverse(budget.steps.begin(), budget.steps.end());
  compare_steps(budget);
  return budget;
}

}  // namespace syncbound
