// The tuning half of Averager.
#include <algorithm>

#include "average/averager.hpp"
#include "average/best_s.hpp"
#include "average/gain_laws.hpp"
#include "average/learn.hpp"
#include "link/link.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr int most_rounds = 24;
constexpr double underflow = -700;

}  // namespace

Averager::Averager(const Link& link, const Bound& bound, double snr_db, std::optional<double> s,
                   Random random, Workers& workers)
    : scene_(link, bound, snr_db), fixed_s_(s), random_(random), workers_(&workers) {
  if (s) check_positive("s", *s, limit::s);
  scene_.bound.floored = !s;
  design_.s = s.value_or(0.5);
  restart();
}

// The saddlepoint approximation stands in for the slower methods that it approximates.
Bound Averager::trial_bound() const {
  Bound bound = scene_.bound;
  if (bound.method != Method::normal && !bound.converse) bound.method = Method::saddlepoint;
  return scene_.shortcut(bound);
}

void Averager::restart() {
  design_ = first_design(scene_, design_.s);
  crew_.emplace(scene_, design_, trial_bound(), *workers_);
  cold_ = true;
}

void Averager::move_to(double snr_db) {
  const double change = snr_db - scene_.snr_db;
  scene_.move_to(snr_db);
  if (std::abs(change) > 8) {
    if (!fixed_s_) design_.s = 0.5;
    restart();
  }
  for (int r = recipe_learned; !cold_ && r < design_.proposal.recipe_count; ++r) {
    rescale_laws(scene_.model, from_db(change), design_.proposal.recipes[r]);
  }
}

void Averager::set_bits(int bits) {
  const double change = std::abs(std::log(static_cast<double>(bits) / scene_.link.bits));
  scene_.link.bits = bits;
  scene_.bound.threshold = bits * ln2;
  crew_.emplace(scene_, design_, trial_bound(), *workers_);
  if (change > 1) restart();
}

void Averager::adopt(const Design& design) {
  if (design.proposal.recipe_count != design_.proposal.recipe_count) return;
  design_ = design;
  cold_ = false;
}

bool Averager::certain() const {
  const Method method = scene_.bound.method;
  return !scene_.bound.converse && method != Method::normal &&
         scene_.link.bits >= capacity_bits(scene_.link);
}

int Averager::trial_size() const {
  // Slower integrals get fewer packets.
  const Alphabet& alphabet = *scene_.bound.alphabet;
  int wanted = alphabet.axes > 0 && alphabet.points.size() <= 16 ? 1024 : 512;
  if (alphabet.binary()) wanted = scene_.bound.converse ? 512 : 2048;
  return std::clamp((1 << 18) / scene_.link.blocks, 256, wanted);
}

Trial Averager::next_trial(int packets) {
  const Random random = random_.split(++runs_);
  workers_->expect(packets);
  complete_design(scene_, design_);
  if (pooled(scene_, design_)) {
    design_.zeta = best_pool_zeta(scene_, design_, *crew_, trial_size() / 2, random.split(1));
    complete_design(scene_, design_);
  }
  return {scene_, design_, *crew_, packets, random.split(0)};
}

// Blocks that share a delay cannot be pooled, so their fades are first learned with the delay
// known, where pools find them at any depth.
void Averager::warm_up() {
  Link known = scene_.link;
  known.sync = known.timing_std ? Sync::perfect : Sync::known_delay;
  known.timing_std.reset();
  Averager easier(known, trial_bound(), scene_.snr_db, design_.s, random_.split(++runs_),
                  *workers_);
  if (!easier.scene_.random()) return;
  easier.settle(2, true);
  const Recipe& learned = easier.design_.proposal.recipes[recipe_learned];
  for (int r = recipe_learned; r < design_.proposal.recipe_count; ++r) {
    std::copy_n(learned.laws, max_laws, design_.proposal.recipes[r].laws);
    design_.proposal.recipes[r].law_count = learned.law_count;
  }
  design_.guess = easier.design_.guess;
  design_.log_value = easier.design_.log_value;
  design_.strength = easier.design_.strength * scene_.link.blocks;
}

Rough Averager::settle(int least_rounds, bool quick) {
  const int largest = std::clamp((1 << 19) / scene_.link.blocks, trial_size(), 8 * trial_size());
  int packets = trial_size();
  double best_yield = 0;
  Rough rough;
  for (int round = 1, stalls = 0, moves = 0; round <= most_rounds; ++round) {
    const Trial trial = next_trial(packets);
    const double rise = trial.rough.log_value - rough.log_value;
    rough = trial.rough;
    const double s = design_.s;
    const bool usable = rough.failures >= 25;
    if (!fixed_s_ && (usable || round >= 4) && moves < 12) {
      design_.s = better_s(scene_, design_, trial, *crew_, false);
    }
    learn(scene_, trial, design_, *workers_);
    if (rough.log_value < underflow && round >= 4 && !(rise > 5)) break;
    if (std::abs(std::log(design_.s / s)) > (quick ? 0.7 : 0.3)) {
      ++moves;
      best_yield = 0;
      continue;
    }
    const double yield = rough.failures / trial.size();
    stalls = yield > 1.25 * best_yield || rise > 3 ? 0 : stalls + 1;
    best_yield = std::max(best_yield, yield);
    const bool good = quick ? usable : yield > 0.08 || (stalls >= 1 && rough.failures >= 100);
    if (round >= least_rounds && (good || (stalls >= 3 && packets == largest))) {
      if (fixed_s_ || moves >= 12) break;
      const double far = better_s(scene_, design_, trial, *crew_, true);
      if (far > design_.s / 2) break;
      design_.s = far;
      moves += 3;
      best_yield = 0;
    } else if (round >= 3 && rough.failures < 100 && stalls > 0) {
      packets = std::min(2 * packets, largest);
    }
  }
  return rough;
}

Rough Averager::tune(bool quick) {
  if (certain()) return {0, 0, infinity};
  if (!scene_.random()) {
    const Method method = trial_bound().method;
    const auto bound = [&](double log_s) { return evaluate_steady(method, std::exp(log_s)); };
    for (const double width : {0.5, 0.1, 0.02}) {
      if (!fixed_s_) design_.s = std::exp(minimise_near(bound, std::log(design_.s), width, 20));
    }
    design_.log_value =
        evaluate_steady(scene_.bound.method == Method::exact ? Method::exact : method, design_.s);
    return {design_.log_value, 0, infinity};
  }
  const bool cold = std::exchange(cold_, false);
  if (cold && scene_.model.blocks > 1) warm_up();
  return settle(cold ? (quick ? 2 : 3) : 1, quick);
}

Rough Averager::probe(std::uint64_t key) {
  if (certain() || !scene_.random()) return tune();
  complete_design(scene_, design_);
  return Trial(scene_, design_, *crew_, trial_size(), random_.split(0).split(key)).rough;
}

}  // namespace syncbound::detail
