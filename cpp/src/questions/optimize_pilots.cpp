// The pilot counts compete in a race. Each count gets a quick trial run, and then ever fewer of the
// best counts get ever more precise measurements.
#include "questions/optimize_pilots.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "model/link.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// Every count up to the first number is tried. Beyond it, neighbouring counts differ by less than
// any error bar. So the first pass tries only relative steps of 1/64 and the lengths of
// m-sequences, and the gaps around the best count are filled in later.
constexpr int densely_tried = 160;
constexpr int sparse_step_divisor = 64;

// The best count is about this multiple of the square root of a block's length.
constexpr double likely_pilots_factor = 1.8;

// While the counts rise, every fourth count that is this many nats behind the best is tested for
// whether all higher counts are hopeless.
constexpr int counts_between_tests = 4;
constexpr double nats_behind_for_test = 1;

// A count that is this many standard errors behind the leader is dropped.
constexpr double clear_errors = 3;

// A measurement in a heat gets no more packets than terms of this relative variance would need.
constexpr double worst_relative_variance = 300;

// For progress reports: a count's first estimate takes one or two trial runs, and a few counts
// reach the last heat.
constexpr double packets_per_count = 3500;
constexpr double usual_finalists = 2;

// One round of measurements.
struct Heat {
  double rtol;  // It is raised to the final rtol if that is larger.
  int most_candidates;
};
constexpr std::array<Heat, 3> heats = {{{0.08, 16}, {0.035, 6}, {0, 3}}};

struct Candidate {
  int count;
  double log_value;
  double error;  // the standard error of log_value
  Tuning tuning;
};

bool is_ahead_of(const Candidate& a, const Candidate& b) { return a.log_value < b.log_value; }

Link with_pilots(Link link, int count) {
  link.pilots = default_pilots(count);
  return link;
}

// Returns the counts of the first pass, in increasing order.
std::vector<int> counts_to_try(const BoundOptions& options, const Link& link) {
  if (!link.pilot_places.empty()) {
    refuse("pilot_positions", "a list of symbol indices",
           "'preamble', 'midamble', 'ends' or 'spread' with optimize_pilots, since a list fixes "
           "the count; to compare lists of symbol indices, sweep them");
  }
  const int fewest = estimates_gain(link) ? 1 : 0;
  const int most = std::min(link.blocklength / link.blocks - 1, limit::pilots);
  for (const int count : options.pilot_counts)
    check_count("a count in optimize_pilots", count, fewest, most);
  const std::set<int> given(options.pilot_counts.begin(), options.pilot_counts.end());
  if (!given.empty()) return {given.begin(), given.end()};
  std::vector<int> counts;
  for (int count = fewest; count <= most; ++count) {
    const bool m_sequence = (count & (count + 1)) == 0;
    if (count <= densely_tried || m_sequence ||
        count > counts.back() + counts.back() / sparse_step_divisor) {
      counts.push_back(count);
    }
  }
  return counts;
}

std::vector<int>::const_iterator likely_count(const std::vector<int>& counts, const Link& link) {
  const auto guess =
      static_cast<int>(likely_pilots_factor * std::sqrt(link.blocklength / link.blocks));
  return std::lower_bound(counts.begin(), counts.end() - 1, guess);
}

// Returns the counts on both sides of `best` that the first pass skipped.
std::vector<int> skipped_neighbours(const std::vector<int>& counts, int best) {
  const auto position = std::lower_bound(counts.begin(), counts.end(), best);
  const int below = position == counts.begin() ? best : *(position - 1);
  const int above = position + 1 == counts.end() ? best : *(position + 1);
  std::vector<int> skipped;
  for (int count = below + 1; count < above; ++count) {
    if (count != best) skipped.push_back(count);
  }
  return skipped;
}

class PilotRace {
 public:
  PilotRace(Question& question, const Link& link, double snr_db)
      : question_(question), link_(link), snr_db_(snr_db) {}

  // Gives each count a quick trial run, which starts from the tuning of the count before it. If the
  // counts rise, this stops where all higher counts are hopeless.
  template <class Iterator>
  void enter(Iterator count, const Iterator& end, bool rising) {
    std::optional<Tuning> neighbour;
    if (!candidates_.empty()) neighbour = best().tuning;
    for (int step = 0; count != end && (candidates_.empty() || !question_.late());
         ++count, ++step) {
      const auto averager = question_.averager(with_pilots(link_, *count), snr_db_);
      if (neighbour) averager->adopt(*neighbour);
      const RoughEstimate rough = averager->tune_quickly();
      neighbour = averager->tuning();
      candidates_.push_back({*count, rough.log_value, rough.error, *neighbour});
      if (rising && (step + 1) % counts_between_tests == 0 &&
          rough.log_value > best().log_value + nats_behind_for_test && hopeless(*count))
        break;
    }
  }

  // Drops the counts that are clearly behind, and measures the best of the others.
  void run_heat(Heat plan, double final_rtol) {
    const double rtol = std::max(plan.rtol, final_rtol);
    std::stable_sort(candidates_.begin(), candidates_.end(), is_ahead_of);
    const Candidate leader = candidates_.front();
    const auto behind = [&](const Candidate& other) {
      return other.log_value - leader.log_value >
             clear_errors * std::hypot(other.error, leader.error) + rtol;
    };
    candidates_.erase(std::remove_if(candidates_.begin(), candidates_.end(), behind),
                      candidates_.end());
    if (length(candidates_) > plan.most_candidates) candidates_.resize(plan.most_candidates);
    if (candidates_.size() == 1) return;
    for (Candidate& candidate : candidates_) {
      if (question_.late()) return;
      const auto averager = question_.averager(with_pilots(link_, candidate.count), snr_db_);
      averager->adopt(candidate.tuning);
      const RoughEstimate rough = averager->tune();
      Goal goal = question_.goal(rtol);
      goal.max_samples = std::min(
          goal.max_samples, static_cast<std::int64_t>(worst_relative_variance / (rtol * rtol)));
      const Estimate estimate = averager->measure(goal);
      const bool saw_failures = is_finite(estimate.std_error);
      candidate = {candidate.count, saw_failures ? std::log(estimate.value) : rough.log_value,
                   saw_failures ? estimate.std_error / estimate.value : rough.error,
                   averager->tuning()};
    }
  }

  [[nodiscard]] const Candidate& best() const {
    return *std::min_element(candidates_.begin(), candidates_.end(), is_ahead_of);
  }

 private:
  // Returns whether the pilot overhead alone makes an ideal receiver worse than the leader.
  bool hopeless(int count) {
    Link ideal = with_pilots(link_, count);
    ideal.sync = Sync::perfect;
    const RoughEstimate rough = question_.averager(ideal, snr_db_)->tune_quickly();
    return rough.log_value - clear_errors * rough.error >
           best().log_value + clear_errors * best().error;
  }

  Question& question_;
  const Link& link_;
  double snr_db_;
  std::vector<Candidate> candidates_;
};

}  // namespace

Link first_pilots(const Question& question, const Link& link) {
  const std::vector<int> counts = counts_to_try(question.options(), link);
  return with_pilots(link, estimates_gain(link) ? *likely_count(counts, link) : counts.front());
}

Link best_pilots(Question& question, const Link& link, double snr_db, double rtol) {
  const std::vector<int> counts = counts_to_try(question.options(), link);
  // If the receiver estimates nothing, pilots are only overhead, so the smallest count wins.
  if (!estimates_gain(link) || counts.size() == 1) return with_pilots(link, counts.front());
  question.plan_trials(packets_per_count * length(counts) +
                       usual_finalists * usual_packets(question.goal(rtol)));
  PilotRace race(question, link, snr_db);
  const auto start = likely_count(counts, link);
  race.enter(start, counts.end(), true);
  race.enter(std::make_reverse_iterator(start), counts.rend(), false);
  race.run_heat(heats[0], rtol);
  if (question.options().pilot_counts.empty()) {
    const std::vector<int> gaps = skipped_neighbours(counts, race.best().count);
    race.enter(gaps.begin(), gaps.end(), false);
  }
  race.run_heat(heats[1], rtol);
  race.run_heat(heats[2], rtol);
  return with_pilots(link, race.best().count);
}

}  // namespace syncbound::detail
