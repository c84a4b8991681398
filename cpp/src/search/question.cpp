#include "search/question.hpp"

#include "support/check.hpp"

namespace syncbound {
namespace detail {

namespace {

template <class Options>
Goal checked_goal(const Link& link, double snr_db, const Options& options) {
  validate(link);
  check_snr(snr_db);
  const Goal goal = {options.rtol, options.samples, options.max_samples};
  check_goal(goal);
  return goal;
}

}  // namespace

Question::Question(const BoundOptions& options) : options_(options), workers_(options) {
  check_goal(goal(1));
  if (options.s) check_positive("s", *options.s, limit::s);
}

std::unique_ptr<Averager> Question::averager(const Link& link, double snr_db) {
  return std::make_unique<Averager>(link, Bound(link, options_.method, Accuracy::average), snr_db,
                                    options_.s, Random(options_.seed).split(streams_++), workers_);
}

void check_target(double target) { check_range("target", target, 1e-30, 0.9); }

Estimate plain_average(const Link& link, double snr_db, const ErrorOptions& options) {
  const Goal goal = checked_goal(link, snr_db, options);
  return Question(options).averager(link, snr_db)->measure_plainly(goal);
}

}  // namespace detail

Estimate error_probability(const Link& link, double snr_db, const ErrorOptions& options) {
  using namespace detail;
  const Goal goal = checked_goal(link, snr_db, options);
  Question question(options);
  const auto averager = question.averager(
      question.optimizes_pilots() ? best_pilots(question, link, snr_db, options.rtol) : link,
      snr_db);
  averager->tune();
  return averager->measure(goal);
}

Estimate converse(const Link& link, double snr_db, const ConverseOptions& options) {
  using namespace detail;
  const Goal goal = checked_goal(link, snr_db, options);
  const Alphabet alphabet(link.constellation);
  if (!alphabet.binary()) {
    refuse("constellation", "one of " + std::to_string(link.constellation.size()) + " points",
           "'bpsk' or 'qpsk' for the converse");
  }
  // QPSK is twice the BPSK symbols at half the power.
  Link ideal = link;
  ideal.blocklength *= alphabet.axes;
  ideal.constellation = constellation("bpsk");
  ideal.sync = Sync::perfect;
  ideal.timing_std.reset();
  ideal.pilots.clear();
  Bound bound(ideal, Method::exact, Accuracy::average);
  bound.converse = true;
  Workers workers(options);
  // The pool's tilts are those of the RCUs bound at this s, which fails in the same fades.
  Averager averager(ideal, bound, snr_db - 10 * std::log10(alphabet.axes), 0.6,
                    Random(options.seed), workers);
  averager.tune();
  Estimate estimate = averager.measure(goal);
  estimate.s = 0;
  estimate.link = link;
  return estimate;
}

}  // namespace syncbound
