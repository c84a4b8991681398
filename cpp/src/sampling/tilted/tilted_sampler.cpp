#include "sampling/tilted/tilted_sampler.hpp"

#include <algorithm>

#include "sampling/tilted/cross_entropy.hpp"
#include "sampling/tilted/pool_tilts.hpp"
#include "sampling/tilted/proposal/gain_distributions.hpp"

namespace syncbound::detail {
namespace {

// A trial run has this many packets where scoring is fast. It has a half or a quarter as many once
// a block takes the following nanoseconds to score.
constexpr int full_trial_packets = 2048;
constexpr double slow_block_cost = 1000;
constexpr double very_slow_block_cost = 10'000;
constexpr int min_tilted_trial_packets = 256;
constexpr int max_blocks_per_trial = 1 << 18;  // This bounds the memory.
constexpr int max_tilted_trial_growth = 8;     // A trial run grows while its failures stay rare.
// In a group of up to this many blocks, a smaller trial run shows every failure mode.
constexpr int max_blocks_for_small_trial = 4;

// These effective sample sizes give an estimate to 20% and to 10%.
constexpr double usable_sample_size = 25;
constexpr double ample_sample_size = 100;
constexpr double good_trial_efficiency = 0.08;  // Beyond this, tuning costs more than it saves.

constexpr int max_trial_rounds = 24;
// From this round on, s moves and the trial runs grow, however few packets have failed.
constexpr int patient_trial_rounds = 4;
constexpr int max_stalled_rounds = 3;
constexpr int max_moves_of_s = 12;
constexpr int moves_per_jump_of_s = 3;  // A jump to a much smaller s counts as this many moves.

// Small trial runs leave s where the bound may be a tenth too high, which a long measurement would
// show. So the last trial run gets this fraction of the measurement's packets.
constexpr double last_trial_fraction = 0.05;

// A round makes progress if the efficiency grows by this factor, or the estimate by this many nats.
constexpr double min_efficiency_gain = 1.25;
constexpr double min_estimate_rise = 3;

// A design is of no use as a start after a larger change of the SNR in dB, or of log(payload).
constexpr double max_design_snr_change = 8;
constexpr double max_design_payload_change = 1;

// With fewer replicates, the error bar would itself be uncertain, and too few draws would aim at
// the failure modes that the trial runs did not see.
constexpr std::int64_t min_measured_pools = 48;
constexpr std::int64_t min_measured_batches = 256;

// A rare timing error can contribute a sixth of the estimate in one draw of 6,000, while the other
// draws agree to a percent. So cheap packets are drawn for at least this many modelled nanoseconds.
constexpr double min_cost_with_timing_errors = 1e7;

std::int64_t min_tilted_replicates(const TiltedPoint& point) {
  if (point.pooled()) return min_measured_pools;
  const double affordable =
      point.estimates_timing() ? min_cost_with_timing_errors / point.packet_cost() / batch_size : 0;
  return std::max(min_measured_batches, static_cast<std::int64_t>(affordable));
}

// Counts the trial runs in a row that have made no progress.
class StallCounter {
 public:
  [[nodiscard]] int stalls() const { return stalls_; }

  void add(double efficiency, bool estimate_rose) {
    const bool progress = efficiency > min_efficiency_gain * best_efficiency_ || estimate_rose;
    stalls_ = progress ? 0 : stalls_ + 1;
    best_efficiency_ = std::max(best_efficiency_, efficiency);
  }

  // Once s has moved, the earlier efficiencies are no longer comparable.
  void forget_efficiency() { best_efficiency_ = 0; }

 private:
  int stalls_ = 0;
  double best_efficiency_ = 0;
};

}  // namespace

TiltedSampler::TiltedSampler(const OperatingPoint& point, std::optional<double> s, Random random,
                             Workers& workers, const ComponentSet& left_out)
    : RareEventSampler(s, random, workers), point_(point) {
  design_.left_out = left_out;
  restart();
}

void TiltedSampler::restart() {
  design_ = initial_design(point_, s_.s(), design_.left_out);
  states_.emplace(point_, design_, *workers_);
  untuned_ = true;
}

void TiltedSampler::move_to(double snr_db) {
  const double change = snr_db - point_.snr_db;
  point_.move_to(snr_db);
  s_.follow_snr(change);
  design_.s = s_.s();
  if (std::abs(change) > max_design_snr_change) {
    s_.restart();
    restart();
  }
  if (untuned_) return;
  for (int index = component_fitted; index < gain_components; ++index)
    rescale_distributions(point_.model, from_db(change), design_.proposal.components[index]);
}

void TiltedSampler::set_bits(int bits) {
  const double change = std::abs(std::log(static_cast<double>(bits) / point_.link.bits));
  point_.set_bits(bits);
  if (change > max_design_payload_change) {
    restart();
  } else {
    states_.emplace(point_, design_, *workers_);  // Their scorers depend on the payload.
  }
}

void TiltedSampler::adopt(const Design& design) {
  design_ = design;
  s_.start_from(design.s);
  untuned_ = false;
}

int TiltedSampler::normal_trial_size() const {
  const double cost = point_.bound.quick_cost() / point_.link.blocks;
  const int divisor = cost < slow_block_cost ? 1 : (cost < very_slow_block_cost ? 2 : 4);
  return std::clamp(max_blocks_per_trial / point_.link.blocks, min_tilted_trial_packets,
                    full_trial_packets / divisor);
}

// The fewer failure modes a link has, the fewer packets show them all.
int TiltedSampler::smallest_trial_size() const {
  const int normal = normal_trial_size();
  if (point_.model.data_symbols > 0 || point_.model.blocks > max_blocks_for_small_trial ||
      point_.draws_samples() || point_.has_gaussian_timing())
    return normal;
  return std::max(normal / (point_.estimates_timing() ? 2 : 4),
                  std::min(normal, 2 * min_tilted_trial_packets));
}

int TiltedSampler::largest_trial_size() const {
  const int normal = normal_trial_size();
  return std::clamp(2 * max_blocks_per_trial / point_.link.blocks, normal,
                    max_tilted_trial_growth * normal);
}

TiltedTrial TiltedSampler::next_trial(int packets) {
  const Random random = next_stream();
  complete_design(point_, design_, *workers_);
  if (point_.pooled()) calibrate_pool_tilts(point_, design_, *states_, packets, random.split(1));
  return {point_, design_, *states_, packets, random.split(0)};
}

double TiltedSampler::learn_from(const TiltedTrial& trial, bool move_s) {
  const double move = move_s ? s_.step(point_, trial, *workers_) : 0;
  design_.s = s_.s();
  update_design(point_, trial, design_, *workers_);
  efficiency_ = trial.rough.effective_size / trial.size();
  typical_failures_.emplace(trial, point_);
  tried_ = true;
  return move;
}

void TiltedSampler::learn_from_replicate(const Random& random, std::int64_t replicate) {
  // The first trial run draws that replicate again. It is bound to contain the large term, so its
  // estimate is too high and is not kept.
  const double log_value = design_.log_value;
  design_.exploration = initial_exploration;
  learn_from({point_, design_, *states_, normal_trial_size(), random, replicate}, false);
  design_.log_value = log_value;
  const int largest = largest_trial_size();
  for (const int packets : {largest / 4, largest / 2, largest})
    learn_from(next_trial(packets), false);
  complete_design(point_, design_, *workers_);
}

RoughEstimate TiltedSampler::run_trials(const TrialSchedule& schedule) {
  int packets = smallest_trial_size();
  int moves_of_s = s_.given() ? max_moves_of_s : 0;
  StallCounter progress;
  RoughEstimate rough;
  for (int round = 1; round <= max_trial_rounds; ++round) {
    if (round >= schedule.min_rounds) packets = std::max(packets, schedule.min_packets);
    const TiltedTrial trial = next_trial(packets);
    const bool estimate_rose = trial.rough.log_value - rough.log_value > min_estimate_rise;
    rough = trial.rough;
    const bool usable = rough.effective_size >= usable_sample_size;
    const bool out_of_patience = round >= patient_trial_rounds;
    const double move =
        learn_from(trial, moves_of_s < max_moves_of_s && (usable || out_of_patience));
    if (!usable) packets = std::max(packets, normal_trial_size());

    // Stop if the estimate is too low to matter. Failures that are common enough would show at
    // once, but rare failures may take some rounds to find.
    const bool search_is_over = out_of_patience && !estimate_rose;
    const bool would_show = std::exp(schedule.log_enough) * packets > ample_sample_size;
    if ((rough.log_value < log_underflow && search_is_over) || workers_->late()) break;
    if (rough.log_value < schedule.log_enough && (would_show || search_is_over)) break;

    // While s is still moving, the efficiency is not judged.
    if (SearchForS::is_far(move, schedule.quick) ||
        (move > 0 && !schedule.quick && usable && !s_.settled())) {
      ++moves_of_s;
      progress.forget_efficiency();
      continue;
    }

    progress.add(efficiency_, estimate_rose);
    const bool ample = rough.effective_size >= ample_sample_size;
    const bool stalled = progress.stalls() > 0;
    const bool good =
        schedule.quick ? usable : efficiency_ > good_trial_efficiency || (stalled && ample);
    const bool stuck = progress.stalls() >= max_stalled_rounds && packets == largest_trial_size();
    if (round >= schedule.min_rounds && (good || stuck)) {
      // The tuning is done, unless the bound has a lower minimum at a much smaller s.
      if (moves_of_s >= max_moves_of_s || !s_.jump(point_, trial, *workers_)) break;
      design_.s = s_.s();
      moves_of_s += moves_per_jump_of_s;
      progress.forget_efficiency();
    } else if (round + 1 >= patient_trial_rounds && !ample && stalled) {
      packets = std::min(2 * packets, largest_trial_size());
    }
  }
  return rough;
}

RoughEstimate TiltedSampler::tune(const TuningOptions& tuning_options) {
  const bool untuned = std::exchange(untuned_, false);
  const bool quick = tuning_options.quick;
  if (tuning_options.log_enough > -infinity)
    return run_trials({2, true, 0, tuning_options.log_enough});
  // The estimate of a quick tuning steers a search, so it needs a trial run of the normal size.
  const double packets =
      quick ? normal_trial_size() : last_trial_fraction * tuning_options.packets_ahead;
  const int min_rounds = untuned ? (quick ? 2 : 3) : 1;
  return run_trials(
      {min_rounds, quick, static_cast<int>(std::min<double>(packets, largest_trial_size()))});
}

Probe TiltedSampler::probe(int key) {
  complete_design(point_, design_, *workers_);
  const TiltedTrial trial(point_, design_, *states_, normal_trial_size(), same_stream(key));
  return {trial.rough, 1.0 * trial.size()};
}

Stratum TiltedSampler::make_stratum(const Goal& goal, const Random& random) {
  // If few packets are allowed, each pool gives fewer of them, so that there are still enough
  // pools.
  int size = MixtureSampler::replicate_size(point_);
  while (size > batch_size && goal.allowed() < size * min_measured_pools) size /= 2;
  const int per_call = MixtureSampler::replicates_per_call(point_);

  const auto measure = [=](Replicates& replicates, ThreadState& state, const Tally& tally) {
    for (int first = 0; first < length(replicates); first += per_call) {
      const int count = std::min(per_call, length(replicates) - first);
      auto drawn = state.sampler.draw(random, replicates[first].index, count, size, false).begin();
      for (int k = first; k < first + count; ++k) {
        const auto packets = static_cast<int>(replicates[k].packets);
        for (int left = packets; left > 0; left -= batch_size, ++drawn) {
          const int lanes = std::min(batch_size, left);
          const Scores scores =
              state.scorer.quick_scores(drawn->batch, lanes, design_.s, design_.failure_zeta);
          tally(*drawn, scores, lanes, state.worker, replicates[k]);
        }
        workers_->advance(packets);
      }
    }
  };
  const auto draw = [=](std::vector<Replicates>& tasks, const Tally& tally, const auto& done) {
    states_->run(length(tasks), [&](std::int64_t task, ThreadState& state) {
      measure(tasks[task], state, tally);
      done(task);
    });
  };
  return {draw, [size](std::int64_t /*index*/) { return size; }, min_tilted_replicates(point_),
          per_call};
}

Source TiltedSampler::source(const Goal& goal) {
  if (!s_.settled() && design_.log_value > log_underflow && !workers_->late())
    run_trials({1, false, largest_trial_size() / 2});
  complete_design(point_, design_, *workers_);
  const Random random = next_stream();
  const Stratum stratum = make_stratum(goal, random);
  const auto trial = [this](int packets, const Random& stream) -> Trial {
    return TiltedTrial(point_, design_, *states_, packets, stream);
  };
  Source source = {Sampler::tilted,
                   design_.s,
                   log_scale(design_.log_value),
                   point_.packet_cost(),
                   static_cast<double>(stratum.least_replicates * stratum.replicate_size(0)),
                   {stratum},
                   trial};
  source.typical_failures = typical_failures_;
  // A trial run can only draw a replicate again if that replicate had the usual size.
  if (stratum.replicate_size(0) == MixtureSampler::replicate_size(point_))
    source.learn_from = [this, random](std::int64_t index) { learn_from_replicate(random, index); };
  return source;
}

}  // namespace syncbound::detail
