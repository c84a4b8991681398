// The public function required_snr(). It checks its arguments, chooses the pilots if it is asked
// to, and leaves the search itself to SnrSearch.
#include <algorithm>

#include "model/link.hpp"
#include "questions/choice_of_bound.hpp"
#include "questions/optimize_pilots.hpp"
#include "questions/question.hpp"
#include "questions/snr_guess.hpp"
#include "questions/snr_search.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

constexpr double most_atol_db = 10;

// Pilot counts are compared to the precision that atol_db implies, within these limits.
constexpr double least_pilot_rtol = 0.01;
constexpr double most_pilot_rtol = 0.1;

// If new pilots change the required SNR by less than this, they stay the best at the new SNR.
constexpr double settled_snr_change_db = 0.7;

// Refuses a payload that is no larger than the normal approximation's third-order term. The
// approximation is then not monotonic in the SNR.
void check_third_order_term(const Link& link) {
  const double term =
      std::log2(Alphabet(link).axes == 1 ? link.blocklength : 2 * link.blocklength) / 2;
  if (link.bits > term) return;
  refuse("bits", std::to_string(link.bits),
         "above " + show(term, 3) +
             " for the bound 'normal_approximation', which gives that many for free at any SNR; "
             "the bound 'converse' holds for any payload");
}

// A pilot count that is the best at its own required SNR is the best of all. So this alternates
// between locating the SNR and choosing the pilots, and then finishes the last search.
RequiredSnr search_snr_and_pilots(Question& question, Link link, double target, double atol_db,
                                  CrossingSearch guess, RequiredSnr& best_so_far) {
  std::optional<SnrSearch> search(std::in_place, question, link, target, atol_db, best_so_far);
  Crossing crossing = search->locate(guess);
  for (int round = 0; question.optimizes_pilots() && round < most_pilot_rounds && !question.late();
       ++round) {
    const double rtol = std::clamp(atol_db * crossing.slope, least_pilot_rtol, most_pilot_rtol);
    Link winner = best_pilots(question, link, crossing.x, crossing.found ? rtol : most_pilot_rtol);
    if (winner.pilots == link.pilots) break;
    link = std::move(winner);
    if (crossing.found) {
      guess.start = crossing.x;
      guess.slope = crossing.slope;
    }
    const double previous_snr_db = crossing.x;
    crossing = search.emplace(question, link, target, atol_db, best_so_far).locate(guess);
    if (std::abs(crossing.x - previous_snr_db) < settled_snr_change_db) break;
  }
  return search->finish();
}

}  // namespace

RequiredSnr required_snr(const Link& link, double target, const SnrOptions& options) {
  validate(link);
  check_target(target);
  check_positive("atol_db", options.atol_db, most_atol_db);
  Question question(options, link);
  if (options.bound == Bound::normal_approximation) check_third_order_term(link);

  const Link first_link = question.optimizes_pilots() ? first_pilots(question, link)
                                                      : link_for_bound(link, options.bound);
  const CrossingSearch guess = first_snr_guess(first_link, target);
  question.plan_call(usual_packets(question.goal(options.atol_db * guess.slope)));

  // The search keeps this result up to date, so that there is an answer if the time runs out.
  RequiredSnr result;
  result.snr_db = guess.start;
  result.std_error_db = infinity;
  result.estimate = unmeasured_estimate(first_link);
  try {
    result = search_snr_and_pilots(question, first_link, target, options.atol_db, guess, result);
  } catch (const OutOfTime&) {
    result.converged = false;
    result.warning = is_finite(result.std_error_db)
                         ? "the time ran out before the SNR met atol_db: raise time_limit"
                         : "the time ran out before the SNR was measured, so it is only a guess: "
                           "raise time_limit";
  }
  question.label(result.estimate, link, result.snr_db);
  result.link = result.estimate.link;
  result.ebn0_db = result.estimate.ebn0_db;
  return result;
}

}  // namespace syncbound
