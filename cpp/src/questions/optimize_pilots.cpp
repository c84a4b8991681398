// The race between pilot counts: a rough look at each, then ever closer ones at the best.
#include <algorithm>
#include <set>

#include "model/link.hpp"
#include "questions/question.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// Up to this count every one is tried. Beyond it, neighbours differ by less than any error bar,
// so the first look is at steps of 1/64 and at the m-sequences, and the gaps are filled after.
constexpr int densely_tried = 160;

// For reports of progress: a look at one count is a trial run or two, and a few counts reach the
// last heat.
constexpr double packets_a_look = 3500;
constexpr double finalists = 2;

constexpr int sparse_step = 64;
constexpr double likely_pilots = 1.8;    // for each root of a block's length
constexpr int looks_between_checks = 4;  // of whether higher counts are hopeless
constexpr double clear_errors = 3;       // by which a count is behind
constexpr double worst_variance = 300;   // of a packet's weighted score: a heat spends no more

struct Heat {
  double rtol;  // at least
  int indices;
};
constexpr std::array<Heat, 3> heats = {{{0.08, 16}, {0.035, 6}, {0, 3}}};

struct Candidate {
  int count;
  double log_value;
  double error;
  Tuning tuning;
};

Link with_pilots(Link link, int count) {
  link.pilots = default_pilots(count);
  return link;
}

std::vector<int> counts_to_try(const BoundOptions& options, const Link& link) {
  if (!link.pilot_places.empty()) {
    refuse("pilot_positions", "a list of places",
           "'preamble', 'midamble', 'ends' or 'spread' with optimize_pilots, since the places fix "
           "the count; to compare lists of places, sweep them");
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
        count > counts.back() + counts.back() / sparse_step) {
      counts.push_back(count);
    }
  }
  return counts;
}

// The best count grows about as the root of a block's length.
std::vector<int>::const_iterator likely_count(const std::vector<int>& counts, const Link& link) {
  const auto guess = static_cast<int>(likely_pilots * std::sqrt(link.blocklength / link.blocks));
  return std::lower_bound(counts.begin(), counts.end() - 1, guess);
}

class Race {
 public:
  Race(Question& question, const Link& link, double snr_db)
      : question_(question), link_(link), snr_db_(snr_db) {}

  // Each count starts from what its neighbour learned. Upwards, the walk ends where even a
  // receiver that knows everything, with so few data symbols, does worse than the best so far.
  template <class Iterator>
  void walk(Iterator count, const Iterator& end, bool upwards) {
    std::optional<Tuning> neighbour;
    if (!field_.empty()) neighbour = best().tuning;
    for (int step = 0; count != end && (field_.empty() || !question_.late()); ++count, ++step) {
      const auto averager = question_.averager(with_pilots(link_, *count), snr_db_);
      if (neighbour) averager->adopt(*neighbour);
      const RoughEstimate rough = averager->tune(true);
      neighbour = averager->tuning();
      field_.push_back({*count, rough.log_value, rough.error, *neighbour});
      if (upwards && (step + 1) % looks_between_checks == 0 &&
          rough.log_value > best().log_value + 1 && hopeless(*count))
        break;
    }
  }

  // Drops the counts that are clearly behind, and measures at most `places` of the rest.
  void heat(Heat plan, double final_rtol) {
    const double rtol = std::max(plan.rtol, final_rtol);
    std::stable_sort(field_.begin(), field_.end(), [](const Candidate& a, const Candidate& b) {
      return a.log_value < b.log_value;
    });
    const Candidate leader = field_.front();
    const auto behind = [&](const Candidate& other) {
      return other.log_value - leader.log_value >
             clear_errors * std::hypot(other.error, leader.error) + rtol;
    };
    field_.erase(std::remove_if(field_.begin(), field_.end(), behind), field_.end());
    if (length(field_) > plan.indices) field_.resize(plan.indices);
    if (field_.size() == 1) return;
    for (Candidate& candidate : field_) {
      if (question_.late()) return;
      const auto averager = question_.averager(with_pilots(link_, candidate.count), snr_db_);
      averager->adopt(candidate.tuning);
      const RoughEstimate rough = averager->tune();
      Goal goal = question_.goal(rtol);
      goal.max_samples =
          std::min(goal.max_samples, static_cast<std::int64_t>(worst_variance / (rtol * rtol)));
      const Estimate estimate = averager->measure(goal);
      const bool seen = is_finite(estimate.std_error);
      candidate = {candidate.count, seen ? std::log(estimate.value) : rough.log_value,
                   seen ? estimate.std_error / estimate.value : rough.error, averager->tuning()};
    }
  }

  [[nodiscard]] const Candidate& best() const {
    return *std::min_element(
        field_.begin(), field_.end(),
        [](const Candidate& a, const Candidate& b) { return a.log_value < b.log_value; });
  }

 private:
  bool hopeless(int count) {
    Link ideal = with_pilots(link_, count);
    ideal.sync = Sync::perfect;
    const RoughEstimate rough = question_.averager(ideal, snr_db_)->tune(true);
    return rough.log_value - clear_errors * rough.error >
           best().log_value + clear_errors * best().error;
  }

  Question& question_;
  const Link& link_;
  double snr_db_;
  std::vector<Candidate> field_;
};

}  // namespace

Link first_pilots(const Question& question, const Link& link) {
  const std::vector<int> counts = counts_to_try(question.options(), link);
  return with_pilots(link, estimates_gain(link) ? *likely_count(counts, link) : counts.front());
}

Link best_pilots(Question& question, const Link& link, double snr_db, double rtol) {
  const std::vector<int> counts = counts_to_try(question.options(), link);
  // Pilots that nothing is estimated from only take room.
  if (!estimates_gain(link) || counts.size() == 1) return with_pilots(link, counts.front());
  question.plan_trials(packets_a_look * length(counts) +
                       finalists * usual_packets(question.goal(rtol)));
  Race race(question, link, snr_db);
  const auto start = likely_count(counts, link);
  race.walk(start, counts.end(), true);
  race.walk(std::make_reverse_iterator(start), counts.rend(), false);
  race.heat(heats[0], rtol);
  if (question.options().pilot_counts.empty()) {
    const auto leader = std::lower_bound(counts.begin(), counts.end(), race.best().count);
    std::vector<int> gaps;
    const int below = leader == counts.begin() ? *leader : *(leader - 1);
    const int above = leader + 1 == counts.end() ? *leader : *(leader + 1);
    for (int count = below + 1; count < above; ++count) {
      if (count != *leader) gaps.push_back(count);
    }
    race.walk(gaps.begin(), gaps.end(), false);
  }
  race.heat(heats[1], rtol);
  race.heat(heats[2], rtol);
  return with_pilots(link, race.best().count);
}

}  // namespace syncbound::detail
