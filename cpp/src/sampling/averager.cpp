#include "sampling/averager.hpp"

#include <algorithm>

#include "sampling/cross_check.hpp"
#include "sampling/deterministic_channel.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// Where failures are common, plain draws show them as well, and need no check.
constexpr double common_failures = 0.2;
constexpr double cost_of_plain_draw = 0.7;

// The general sampler is tried if the tilted one would take longer than this many of its packets,
// and takes over if it promises to be this many times quicker.
constexpr double packets_worth_a_look = 500'000;
constexpr double clearly_quicker = 3;
constexpr double clear_difference = 1.5;  // nats, between its rough value and the tilted one's
constexpr int confirming_stage = 4;       // of its looks

// Where too little failed, plain draws give the upper limit: as many as the measurement had, within
// these counts.
constexpr std::int64_t fewest_plain_draws = 64;
constexpr std::int64_t most_plain_draws = 1 << 16;

constexpr double finding_width = 2;  // standard errors, for an interval that holds both values

constexpr int most_probes = 32;  // for each end of a slope

RoughEstimate sum_of(const std::vector<RoughEstimate>& parts) {
  RoughEstimate sum = {-infinity, 0};
  for (const RoughEstimate& part : parts) sum.log_value = log_add(sum.log_value, part.log_value);
  for (const RoughEstimate& part : parts)
    sum.error = std::hypot(sum.error, part.error * std::exp(part.log_value - sum.log_value));
  return sum;
}

Estimate unchecked(Estimate estimate, const std::string& reason) {
  estimate.converged = false;
  estimate.check = Check::skipped;
  estimate.warning = "the value was not checked, as " + reason;
  return estimate;
}

}  // namespace

Estimate unmeasured_estimate(const Link& link) {
  Estimate estimate;
  estimate.value = 1;
  estimate.std_error = infinity;
  estimate.interval = {0, 1};
  estimate.link = link;
  estimate.warning = "the time ran out before anything was measured: raise time_limit";
  return estimate;
}

Averager::Averager(OperatingPoint point, Sampler choice, std::optional<double> s, Random random,
                   Workers& workers, const ComponentSet& left_out)
    : point_(std::move(point)), choice_(choice), random_(random), workers_(&workers) {
  point_.bound.floored = true;
  if (!point_.random()) {
    sampler_ = std::make_unique<DeterministicChannel>(point_, s, next_stream(), workers);
  } else if (choice == Sampler::general) {
    take_over(std::make_unique<GeneralSampler>(point_, s, next_stream(), workers));
  } else {
    auto tilted = std::make_unique<TiltedSampler>(point_, s, next_stream(), workers, left_out);
    tilted_ = tilted.get();
    sampler_ = std::move(tilted);
  }
}

void Averager::take_over(std::unique_ptr<GeneralSampler> general) {
  measurement_.reset();
  tilted_ = nullptr;
  general_ = general.get();
  sampler_ = std::move(general);
}

std::unique_ptr<GeneralSampler> Averager::general_sampler() {
  auto general = std::make_unique<GeneralSampler>(point_, sampler_->search_for_s().given(),
                                                  next_stream(), *workers_);
  general->start_from(measurement_->source().s);
  return general;
}

void Averager::move_to(double snr_db) { sampler_->move_to(point_.snr_db = snr_db); }

void Averager::set_bits(int bits) {
  point_.set_bits(bits);
  sampler_->set_bits(bits);
}

void Averager::adopt(const Tuning& tuning) {
  if (tilted_ != nullptr && tuning.design) tilted_->adopt(*tuning.design);
  if (general_ != nullptr) general_->start_from(tuning.s);
}

Tuning Averager::tuning() const {
  return {sampler_->search_for_s().s(),
          tilted_ != nullptr ? std::make_shared<Design>(tilted_->design()) : nullptr};
}

bool Averager::certain() const {
  return !is_ideal(point_.bound.kind) && point_.bound.method != Method::normal &&
         point_.link.bits >= capacity_bits(point_.link);
}

RoughEstimate Averager::tune(const TuningOptions& tuning_options) {
  return certain() ? RoughEstimate{0, 0, infinity} : sampler_->tune(tuning_options);
}

RoughEstimate Averager::tune(bool quick) {
  return tune(TuningOptions{quick, -infinity, has_scouted() ? measurement_->packets_needed() : 0});
}

bool Averager::stays_under(double level) {
  return tune(TuningOptions{true, std::log(level / 2)}).log_value < std::log(level);
}

bool Averager::s_has_settled() const {
  return sampler_->search_for_s().settled() || log_value() < log_underflow;
}

Fall Averager::fall_over(double db, double packets) {
  if (certain()) return {0, 0};
  const double centre = point_.snr_db;
  move_to(centre - db / 2);
  std::vector<RoughEstimate> low;
  for (double spent = 0; low.empty() || (2 * spent < packets && length(low) < most_probes);) {
    const Probe probe = sampler_->probe(length(low));
    low.push_back(probe.rough);
    spent += probe.packets;
  }
  move_to(centre + db / 2);
  std::vector<RoughEstimate> high(low.size());
  for (int key = 0; key < length(high); ++key) high[key] = sampler_->probe(key).rough;
  move_to(centre);
  const RoughEstimate from = sum_of(low);
  const RoughEstimate to = sum_of(high);
  return {from.log_value - to.log_value, std::hypot(from.error, to.error)};
}

Estimate Averager::unmeasured() const {
  Estimate estimate = unmeasured_estimate(point_.link);
  estimate.s = sampler_->search_for_s().s();
  estimate.sampler = general_ != nullptr ? Sampler::general
                                         : (tilted_ != nullptr ? Sampler::tilted : Sampler::plain);
  if (sampler_->has_tried()) {
    estimate.value = std::exp(log_value());
    estimate.warning += "; the value is a guess from trial runs";
  }
  return estimate;
}

bool Averager::measures_plainly() const {
  if (choice_ != Sampler::automatic || tilted_ == nullptr) return choice_ == Sampler::plain;
  return s_has_settled() &&
         log_value() >
             std::log(std::max(cost_of_plain_draw * tilted_->efficiency(), common_failures));
}

bool Averager::hands_over(const Goal& goal) {
  if (!GeneralSampler::fits(point_) || workers_->late()) return false;
  std::unique_ptr<GeneralSampler> general = general_sampler();
  const double log_measured = std::log(measurement_->diagnosis().estimate.value);
  const auto promises = [&](const GeneralTrial& look) {
    const double packets = general->packets_for(goal.rtol);
    const auto allowed = static_cast<double>(goal.allowed());
    const bool quicker =
        clearly_quicker * packets * PacketShape(point_).cost < measurement_->cost_of_rest();
    const bool only_one = !measurement_->can_finish() && clearly_quicker * packets < allowed;
    const double log_ratio = look.rough.log_value - log_measured;
    const bool finds_more = log_ratio > clear_difference && packets < allowed;
    return log_ratio >= -clear_difference && (quicker || only_one || finds_more);
  };
  // A few runs can promise much by finding little, so more of them must agree.
  if (!promises(general->first_look(std::max(log_measured, log_value()))) ||
      !promises(general->further_look(confirming_stage)))
    return false;
  take_over(std::move(general));
  tune();
  return true;
}

double Averager::plain_upper_limit(const Estimate& estimate) {
  if (estimate.sampler == Sampler::plain && point_.random()) {
    const auto packets = static_cast<double>(estimate.samples);
    return upper_limit(estimate.value * packets, std::max(packets, 1.0));
  }
  const Goal goal = {1, std::clamp(estimate.samples, fewest_plain_draws, most_plain_draws), 1};
  OperatingPoint quick = point_;
  quick.bound = point_.trial_bound();
  quick.bound.blurs = false;
  Measurement plain(quick, plain_source(quick, estimate.s, 0, next_stream(), *workers_), goal,
                    next_stream(), *workers_);
  plain.run();
  const RunningSums& sums = plain.sums().front();
  return upper_limit(sums.mean() * sums.packets(), std::max(sums.packets(), 1.0));
}

Estimate Averager::measure_sampled(const Goal& goal) {
  Source source = measures_plainly()
                      ? plain_source(point_, tuning().s, log_value(), next_stream(), *workers_)
                      : sampler_->source(goal);
  const bool may_hand_over = choice_ == Sampler::automatic && source.sampler == Sampler::tilted;
  measurement_.emplace(point_, std::move(source), goal, next_stream(), *workers_);
  double patience = may_hand_over ? packets_worth_a_look * PacketShape(point_).cost : infinity;
  try {
    while (!measurement_->run(patience)) {
      patience = clearly_quicker * measurement_->cost_of_rest();
      if (hands_over(goal)) return measure_sampled(goal);
    }
    const Estimate& last = measurement_->diagnosis().estimate;
    const bool gave_up = !last.converged && !goal.samples && !has_scouted() &&
                         static_cast<double>(goal.max_samples) >= packets_worth_a_look;
    if (may_hand_over && gave_up && last.value > 0 && hands_over(goal))
      return measure_sampled(goal);
  } catch (const OutOfTime&) {
    if (!measurement_) throw;
    measurement_->run();
  }
  const Diagnosis& found = measurement_->diagnosis();
  if (found.estimate.samples == 0) return unmeasured();
  Estimate estimate = found.estimate;
  if (!found.telling) {
    const double limit = plain_upper_limit(estimate);
    estimate.interval.high = std::max(limit, estimate.value > 0 ? estimate.interval.high : 0);
  }
  // Plain draws bound what they missed, and the general sampler's runs check each other.
  if (estimate.converged && estimate.sampler != Sampler::tilted) estimate.check = Check::passed;
  return estimate;
}

Estimate Averager::measure(const Goal& goal) {
  measurement_.reset();
  Estimate estimate;
  try {
    if (certain() || (!point_.random() && !point_.bound.simulates())) {
      // With no fading, an outage happens always or never.
      estimate = exact_estimate(std::exp(tune().log_value), point_.bound.kind == Bound::outage);
      estimate.s = tuning().s;
    } else {
      estimate = measure_sampled(goal);
    }
  } catch (const OutOfTime&) {
    estimate = unmeasured();
  }
  if (choice_ != Sampler::automatic) estimate.sampler = choice_;
  estimate.link = point_.link;
  if (estimate.converged && point_.bound.kind == Bound::rcus && !certain() && !s_has_settled()) {
    estimate.converged = false;
    estimate.warning = "the search for s had not settled at " + show(estimate.s, 3) +
                       ", so the value is a bound, but another s may give a lower one: try some "
                       "values of s near that one, or another seed";
  }
  return estimate;
}

Estimate Averager::check(Estimate estimate, const Goal& goal) {
  if (!estimate.converged || estimate.check == Check::passed) return estimate;
  if (!GeneralSampler::fits(point_)) {
    return unchecked(estimate,
                     "the pilot windows are too large for the general sampler: lower upsampling, "
                     "max_delay, the pilots or the antennas");
  }
  std::unique_ptr<GeneralSampler> general = general_sampler();
  Verdict verdict{};
  try {
    verdict = cross_check(*measurement_, *general);
  } catch (const OutOfTime&) {
    return unchecked(estimate, "the time ran out: raise time_limit");
  }
  estimate.check = verdict.check;
  if (verdict.check == Check::passed) return estimate;

  if (choice_ == Sampler::automatic) {
    take_over(std::move(general));
    try {
      tune();
      Estimate other = measure(goal);
      if (other.converged || has_scouted() ||
          (verdict.check == Check::failed && is_finite(other.std_error)))
        return other;
    } catch (const OutOfTime&) {  // NOLINT(bugprone-empty-catch): the verdict is all there is.
    }
  }
  const double found = verdict.value * estimate.value;
  estimate.interval.high = std::clamp(found + finding_width * verdict.error * estimate.value,
                                      estimate.interval.high, 1.0);
  const std::string remedy = choice_ == Sampler::automatic
                                 ? goal.commoner + " to check it where failures are common"
                                 : "use the sampler 'auto' or 'general'";
  if (verdict.check == Check::skipped) {
    return unchecked(estimate,
                     "the general sampler's runs vary too much to rule out a higher "
                     "one: " +
                         remedy);
  }
  estimate.converged = false;
  estimate.warning = "a second, independent method finds about " + show(found, 2) +
                     " where the tilted sampler finds " + show(estimate.value, 2) +
                     ", so packets fail in a way that it does not draw: take the larger value as "
                     "a rough one, and " +
                     remedy;
  return estimate;
}

}  // namespace syncbound::detail
