#include "sampling/tilted/tilted_sampler.hpp"

#include <algorithm>

#include "sampling/tilted/cross_entropy.hpp"
#include "sampling/tilted/pool_tilts.hpp"
#include "sampling/tilted/proposal/gain_distributions.hpp"

namespace syncbound::detail {
namespace {

// A trial's packets where scoring is fast; slower integrals get a half or a quarter. Its blocks are
// limited for the sake of memory.
constexpr int full_trial = 2048;
constexpr double quick_block = 1000;  // in TiltedPoint's units
constexpr double slow_block = 10'000;
constexpr int least_trial = 256;
constexpr int blocks_a_trial = 1 << 18;
constexpr int most_growth = 8;  // of a trial, while failures stay rare
constexpr int few_blocks = 4;   // in a group, up to which a smaller trial shows every failure

// Effective sample sizes: one that gives a rough value to 20%, and one that gives it to 10%.
constexpr double usable_size = 25;
constexpr double ample_size = 100;
constexpr double good_efficiency = 0.08;  // From here on, more tuning costs more than it saves.

// Limits on the trials, on those without progress, and on the moves of s.
constexpr int most_rounds = 24;
constexpr int patient_rounds = 4;  // after which s moves, and trials grow, however few failed
constexpr int most_stalls = 3;
constexpr int most_moves = 12;
constexpr int moves_a_jump = 3;  // that a jump to a much smaller s counts for

// Small trials leave s where the bound may be a tenth too high, which a long measurement would
// show. So the last one gets this part of its packets.
constexpr double last_trial_share = 0.05;

// Progress is a quarter more efficiency, or a value that is this many nats higher.
constexpr double least_progress = 1.25;
constexpr double least_rise = 3;

// What was learned is no start beyond these changes: in dB, and in the log of the payload.
constexpr double farthest_snr = 8;
constexpr double farthest_payload = 1;

// Fewer independent units would give an error bar that is itself unsure, and too few draws aimed
// at the ways of failing that the trial runs did not see.
constexpr std::int64_t least_pools = 48;
constexpr std::int64_t least_batches = 256;

// A rare timing error can hold a sixth of the value in one draw of 6,000, while the other draws
// agree to a percent. So quick packets are drawn for at least this long, in TiltedPoint's units.
constexpr double least_timed_cost = 1e7;

std::int64_t least_replicates(const TiltedPoint& point, int unit) {
  if (unit > batch_size) return least_pools;
  const double affordable =
      point.estimates_timing() ? least_timed_cost / point.packet_cost() / batch_size : 0;
  return std::max(least_batches, static_cast<std::int64_t>(affordable));
}

}  // namespace

TiltedSampler::TiltedSampler(const OperatingPoint& point, std::optional<double> s, Random random,
                             Workers& workers, const ComponentSet& left_out)
    : RareEventSampler(s, random, workers), point_(point) {
  design_.left_out = left_out;
  restart();
}

void TiltedSampler::restart() {
  design_ = first_design(point_, s_.s(), design_.left_out);
  states_.emplace(point_, design_, *workers_);
  cold_ = true;
}

void TiltedSampler::move_to(double snr_db) {
  const double change = snr_db - point_.snr_db;
  point_.move_to(snr_db);
  s_.follow_snr(change);
  design_.s = s_.s();
  if (std::abs(change) > farthest_snr) {
    s_.restart();
    restart();
  }
  for (int index = component_fitted; !cold_ && index < law_components; ++index)
    rescale_laws(point_.model, from_db(change), design_.proposal.components[index]);
}

void TiltedSampler::set_bits(int bits) {
  const double change = std::abs(std::log(static_cast<double>(bits) / point_.link.bits));
  point_.set_bits(bits);
  if (change > farthest_payload) {
    restart();
  } else {
    states_.emplace(point_, design_, *workers_);
  }
}

void TiltedSampler::adopt(const Design& design) {
  design_ = design;
  s_.start_from(design.s);
  cold_ = false;
}

int TiltedSampler::trial_size() const {
  const double cost = point_.scoring_cost() / point_.link.blocks;
  const int wanted = full_trial / (cost < quick_block ? 1 : (cost < slow_block ? 2 : 4));
  return std::clamp(blocks_a_trial / point_.link.blocks, least_trial, wanted);
}

// The fewer ways there are to fail, the fewer packets show them all.
int TiltedSampler::smallest_trial() const {
  const GroupModel& model = point_.model;
  if (model.data_symbols > 0 || model.blocks > few_blocks || point_.draws_samples() ||
      model.knowledge == Knowledge::gaussian_timing)
    return trial_size();
  return std::max(trial_size() / (point_.estimates_timing() ? 2 : 4),
                  std::min(trial_size(), 2 * least_trial));
}

int TiltedSampler::largest_trial() const {
  return std::clamp(2 * blocks_a_trial / point_.link.blocks, trial_size(),
                    most_growth * trial_size());
}

TiltedTrial TiltedSampler::next_trial(int packets) {
  const Random random = next_stream();
  complete_design(point_, design_, *workers_);
  if (point_.pooled()) {
    design_.zeta = best_pool_zeta(point_, design_, *states_, packets, random.split(1));
    design_.tilts.threshold = static_cast<float>(design_.zeta * point_.bound.threshold);
  }
  return {point_, design_, *states_, packets, random.split(0)};
}

double TiltedSampler::learn_from(const TiltedTrial& trial, bool move_s) {
  const double move = move_s ? s_.step(point_, trial, *workers_) : 0;
  design_.s = s_.s();
  update_design(point_, trial, design_, *workers_);
  efficiency_ = trial.rough.effective_size / trial.size();
  usual_.emplace(trial, point_);
  tried_ = true;
  return move;
}

RoughEstimate TiltedSampler::settle(const Rounds& schedule) {
  int packets = smallest_trial();
  int stalls = 0;  // trials in a row without progress
  double best_efficiency = 0;
  RoughEstimate rough;
  for (int round = 1, moves = s_.given() ? most_moves : 0; round <= most_rounds; ++round) {
    if (round >= schedule.least_rounds) packets = std::max(packets, schedule.least_packets);
    const TiltedTrial trial = next_trial(packets);
    const bool rose = trial.rough.log_value - rough.log_value > least_rise;
    rough = trial.rough;
    const bool usable = rough.effective_size >= usable_size;
    const bool late = round >= patient_rounds;
    const double move = learn_from(trial, moves < most_moves && (usable || late));
    if (!usable) packets = std::max(packets, trial_size());
    if ((rough.log_value < log_underflow && late && !rose) || workers_->late()) break;
    // Failures that are common enough show at once. Rare ones may take some rounds to be found.
    const bool would_show = std::exp(schedule.log_enough) * packets > ample_size;
    if (rough.log_value < schedule.log_enough && (would_show || (late && !rose))) break;
    if (SearchForS::is_far(move, schedule.quick) ||
        (move > 0 && !schedule.quick && usable && !s_.settled())) {
      ++moves;
      best_efficiency = 0;
      continue;
    }
    stalls = efficiency_ > least_progress * best_efficiency || rose ? 0 : stalls + 1;
    best_efficiency = std::max(best_efficiency, efficiency_);
    const bool ample = rough.effective_size >= ample_size;
    const bool good =
        schedule.quick ? usable : efficiency_ > good_efficiency || (stalls > 0 && ample);
    const bool stuck = stalls >= most_stalls && packets == largest_trial();
    if (round >= schedule.least_rounds && (good || stuck)) {
      if (moves >= most_moves || !s_.jump(point_, trial, *workers_)) break;
      design_.s = s_.s();
      moves += moves_a_jump;
      best_efficiency = 0;
    } else if (round + 1 >= patient_rounds && !ample && stalls > 0) {
      packets = std::min(2 * packets, largest_trial());
    }
  }
  return rough;
}

void TiltedSampler::settle_s() {
  if (!s_.settled() && design_.log_value > log_underflow && !workers_->late())
    settle({1, false, largest_trial() / 2});
}

void TiltedSampler::learn_from_unit(const Random& random, std::int64_t unit) {
  const double log_value = design_.log_value;
  design_.exploration = first_exploration;
  learn_from({point_, design_, *states_, trial_size(), random, unit}, false);
  design_.log_value = log_value;
  for (const int packets : {largest_trial() / 4, largest_trial() / 2, largest_trial()})
    learn_from(next_trial(packets), false);
  complete_design(point_, design_, *workers_);
}

RoughEstimate TiltedSampler::tune(const TuningOptions& tuning_options) {
  const bool cold = std::exchange(cold_, false);
  if (tuning_options.log_enough > -infinity) return settle({2, true, 0, tuning_options.log_enough});
  // A quick tuning's estimate steers a search, and needs a full trial.
  const double packets =
      tuning_options.quick ? trial_size() : last_trial_share * tuning_options.packets_ahead;
  return settle({cold ? (tuning_options.quick ? 2 : 3) : 1, tuning_options.quick,
                 static_cast<int>(std::min<double>(packets, largest_trial()))});
}

Probe TiltedSampler::probe(int key) {
  complete_design(point_, design_, *workers_);
  const TiltedTrial trial(point_, design_, *states_, trial_size(), same_stream(key));
  return {trial.rough, 1.0 * trial.size()};
}

Stratum TiltedSampler::stratum(const Goal& goal, const Random& random) {
  int unit = MixtureSampler::replicate_size(point_);
  const std::int64_t least = least_replicates(point_, unit);
  while (unit > batch_size && goal.allowed() < unit * least_pools) unit /= 2;
  const int together = MixtureSampler::units_together(point_);
  const auto draw = [=](std::vector<Replicates>& tasks, const Tally& tally, const auto& done) {
    states_->run(length(tasks), [&](std::int64_t task, ThreadState& state) {
      Replicates& units = tasks[task];
      for (int first = 0; first < length(units); first += together) {
        const int count = std::min(together, length(units) - first);
        auto draws = state.sampler.draw(random, units[first].index, count, unit, false).begin();
        for (int k = first; k < first + count; ++k) {
          for (auto left = static_cast<int>(units[k].packets); left > 0; left -= batch_size) {
            const int lanes = std::min(batch_size, left);
            tally(*draws, state.scorer.quick_scores(draws->batch, lanes, design_.s, design_.guess),
                  lanes, state.worker, units[k]);
            ++draws;
          }
          workers_->advance(static_cast<std::int64_t>(units[k].packets));
        }
      }
      done(task);
    });
  };
  return {draw, [unit](std::int64_t /*index*/) { return unit; }, least, together};
}

Source TiltedSampler::source(const Goal& goal) {
  settle_s();
  complete_design(point_, design_, *workers_);
  const Random random = next_stream();
  const Stratum units = stratum(goal, random);
  const auto trial = [this](int packets, const Random& stream) -> Trial {
    return TiltedTrial(point_, design_, *states_, packets, stream);
  };
  Source source = {Sampler::tilted,
                   design_.s,
                   log_scale(design_.log_value),
                   point_.packet_cost(),
                   static_cast<double>(units.least_replicates * units.replicate_size(0)),
                   {units},
                   trial};
  source.usual = usual_;
  if (units.replicate_size(0) == MixtureSampler::replicate_size(point_))
    source.learn_from = [this, random](std::int64_t unit) { learn_from_unit(random, unit); };
  return source;
}

}  // namespace syncbound::detail
