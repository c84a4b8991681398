#include "questions/normal_method.hpp"

#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// The approximation is rejected if it is this many times lower than the RCUs bound.
constexpr double most_underestimate = 100;

// It is also rejected if it is below the converse. The converse is at least this factor below the
// RCUs bound, so it needs measuring only for a lower approximation. A rough measurement is enough.
constexpr double least_converse_gap = 1.3;
constexpr double converse_rtol = 0.1;
constexpr std::int64_t converse_samples = 8192;

Estimate rough_converse(Question& question, const Link& link, double snr_db) {
  BoundOptions options = question.options();
  options.bound = Bound::converse;
  options.method = Method::exact;
  const auto averager = question.averager(link, snr_db, options);
  averager->tune();
  return averager->measure({converse_rtol, std::nullopt, converse_samples});
}

// Returns why the approximation cannot be right, or an empty string.
std::string objection_to(Question& question, const Estimate& estimate, double snr_db) {
  const Link& link = estimate.link;
  BoundOptions options = question.options();
  options.method = Method::saddlepoint;
  const double bound = std::exp(question.averager(link, snr_db, options)->tune().log_value);
  std::string below_converse;
  if (estimate.value < bound / least_converse_gap && Alphabet(link).binary()) {
    const Estimate converse = rough_converse(question, link, snr_db);
    if (estimate.interval.high < converse.interval.low)
      below_converse = "no code does better than " + show(converse.value, 2) + ", and ";
  }
  if (below_converse.empty() && estimate.value >= bound / most_underestimate) return "";
  return "the normal approximation gives " + show(estimate.value, 2) + ", but " + below_converse +
         "the bound is about " + show(bound, 2) +
         ": use the method 'saddlepoint' this far out in the tail";
}

}  // namespace

void check_normal_method(Question& question, Estimate& estimate, double snr_db) {
  if (question.options().method != Method::normal || !estimate.converged) return;
  std::string objection;
  try {
    objection = objection_to(question, estimate, snr_db);
  } catch (const OutOfTime&) {
    objection =
        "the time ran out before the normal approximation was compared with the bound: raise "
        "time_limit";
  }
  if (objection.empty()) return;
  estimate.converged = false;
  estimate.warning = objection;
}

}  // namespace syncbound::detail
