// Draws groups of blocks from a Mixture, estimates their delay and gains, and weighs each by
// the link's density over the whole mixture's. The lanes are groups.
#include "kernels/vector/entries.hpp"
#include "kernels/vector/group_slips.hpp"
#include "kernels/vector/group_timing.hpp"
#include "kernels/vector/group_windows.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

template <class Signal>
class GroupSampler {
 public:
  GroupSampler(const GroupModel& model, Arena& arena)
      : model_(model),
        gains_(model, arena),
        data_(model, arena),
        slips_(model, arena),
        timing_(model, arena),
        windows_(model, arena),
        pilots_(arena.take<Signal>(model.positions)),
        amplitude_(model.root_snr * model.root_pilots) {}

  void run(const Mixture& mixture, Generator& generator, const GroupDraw& draw, int first_lane) {
    mixture_ = &mixture;
    draw_ = &draw;
    first_lane_ = first_lane;
    for (Floats& log_ratio : log_ratios_) log_ratio = Floats{};
    log_slip_bound_ = all<Floats>(log_zero);
    const Lattice lattice(draw, first_lane);
    choose_recipe(to_uniform(lattice.words(choice_recipe)));
    gains_.start(mixture, recipe_, lattice);
    if (model_.knowledge == Knowledge::estimated) {
      run_estimator(draw_fraction(lattice, generator), generator);
    } else {
      run_without_window(generator);
    }
    weigh();
  }

 private:
  void choose_recipe(Floats uniform) {
    recipe_ = Ints{};
    for (int r = 0; r + 1 < mixture_size(); ++r) {
      uniform -= mixture_->recipes[r].weight;
      recipe_ -= uniform >= 0;
    }
  }

  [[nodiscard]] int mixture_size() const {
    return mixture_->recipe_count + (mixture_->rival_weight > 0 ? 1 : 0);
  }

  [[nodiscard]] float* features() const {
    return draw_->features != nullptr ? draw_->features + first_lane_ : nullptr;
  }

  void run_without_window(Generator& generator) {
    const Floats timing_error =
        model_.knowledge == Knowledge::gaussian_timing ? gaussian_timing(generator) : Floats{};
    const float noise = model_.knowledge == Knowledge::known_delay ? 1 / model_.root_pilots : 0;
    for (int block = 0; block < model_.blocks; ++block) {
      gains_.draw(block, gains_.choose_law(generator), generator, features());
      emit(block, timing_error, [&](int at) {
        return model_.root_snr * gains_.gains()[at] + noise * gains_.noises()[at];
      });
    }
  }

  Floats gaussian_timing(Generator& generator) {
    const auto stretch = [&](int r) { return max(mixture_->recipes[r].timing, 1.0F); };
    Floats z = generator.complex_normal().re;  // of variance 1/2
    for (int r = 0; r < mixture_->recipe_count; ++r) z = recipe_ == r ? stretch(r) * z : z;
    for (int r = 0; r < mixture_->recipe_count; ++r) {
      log_ratios_[r] += (1 - 1 / (stretch(r) * stretch(r))) * z * z - __builtin_logf(stretch(r));
    }
    return 1.41421356F * model_.timing_std * z;
  }

  Floats draw_fraction(const Lattice& lattice, Generator& generator) {
    const Floats uniform = to_uniform(lattice.words(choice_fraction));
    Ints bin{};
    for (int k = 0; k + 1 < fraction_bins; ++k) {
      bin -= uniform >= look_up(mixture_->fractions_up_to[k], max_recipes + 1, recipe_);
    }
    for (int r = 1; r < mixture_size(); ++r) {
      log_ratios_[r] = look_up(mixture_->log_fractions[r], fraction_bins, bin);
    }
    store(draw_->fraction_bin + first_lane_, to_floats(bin));
    return at_most((to_floats(bin) + generator.uniform()) * (draw_->span / fraction_bins),
                   0.9999999);
  }

  // The log density of the whole mixture's delays and data, over the link's own.
  [[nodiscard]] Floats log_ratio_so_far(Floats data_log_ratio) const {
    Floats logs[max_recipes + 1] = {};
    for (int r = 0; r < mixture_size(); ++r) {
      logs[r] = log_ratios_[r] + mixture_->log_weights[r];
      if (r < mixture_->recipe_count && mixture_->recipes[r].look_alike) logs[r] += data_log_ratio;
    }
    return log_sum(logs, mixture_size());
  }

  void run_estimator(Floats fraction, Generator& generator) {
    const int rivals = mixture_->recipe_count;  // the index of the draws aimed at a slip
    const Geometry<Signal> geometry(model_, draw_->interval, fraction, pilots_);
    Ints look_alike = recipe_ == rivals;
    for (int r = 0; r < rivals; ++r) {
      if (mixture_->recipes[r].look_alike) look_alike |= recipe_ == r;
    }
    const Floats data_log_ratio = data_.draw(geometry, *mixture_, look_alike, generator);
    log_ratios_[rivals] += data_log_ratio;

    const bool slips = mixture_->rival_weight > 0 && slips_.prepare(geometry, data_);
    if (slips) log_slip_bound_ = slips_.log_bound() - log_ratio_so_far(data_log_ratio);
    const Ints aimed = slips ? recipe_ == rivals : Ints{};
    const Floats uniform = generator.uniform();
    Spot spot = geometry.truth.spot();
    Floats lambda{};
    if (any(aimed)) slips_.choose(geometry, uniform, spot, lambda);
    lambda = aimed ? lambda : Floats{};
    const Signal overlap = any(aimed) ? geometry.overlap(spot) : Signal{};
    LaneLaw tilted{};
    for (int block = 0; block < model_.blocks; ++block) {
      LaneLaw law = gains_.choose_law(generator);
      if (any(aimed)) {
        const bool own_signal = block == 0 || model_.data_symbols > 0;
        if (own_signal) tilted = aim(geometry, spot, overlap, lambda, block);
        law.take(aimed, tilted);
      }
      gains_.draw(block, law, generator, features());
    }
    Floats inflation = 1 / (1 - lambda * (1 - norm(overlap)));
    timing_.prepare(geometry, data_, gains_, *mixture_, recipe_, uniform, spot, inflation);

    windows_.draw(geometry, data_, gains_, spot, inflation, generator);
    const Estimates found = windows_.estimate(geometry);
    for (int block = 0; block < model_.blocks; ++block) {
      emit(block, found.timing_error, [&](int at) { return found.peak.of(windows_.window(at)); });
    }

    const Floats* energy = windows_.energy();
    const Floats* step = windows_.step_energy();
    for (int r = 0; r < rivals; ++r) {
      log_ratios_[r] += mixture_->recipes[r].look_alike
                            ? timing_.look_alike_log_ratio(data_, energy, step)
                            : timing_.log_ratio(r, energy, step);
    }
    if (slips) log_ratios_[rivals] += slips_.log_ratio(energy, step, timing_.true_metric());
  }

  // The law of gain and noise under exp(lambda * the rival's lead).
  [[nodiscard]] LaneLaw aim(const Geometry<Signal>& geometry, const Spot& spot, Signal r,
                            Floats lambda, int block) const {
    const Signal a = amplitude_ * geometry.truth.of(data_.signal(block));
    const Signal b = amplitude_ * data_.signal_at(geometry, spot, r, block);
    const Floats independence = 1 - norm(r);
    const Floats noise_only = 1 - lambda * lambda * independence;
    const Floats n = Lead::between(a, b, r, independence).exponent(lambda);
    const Floats growth = noise_only / (noise_only - model_.gain_variance * n);
    const Floats on_rival = lambda / (1 - lambda * independence);
    const Floats variance = 1 / (1 + lambda - on_rival * norm(r));
    const Signal coupling = variance * (on_rival * (conj(r) * b) - lambda * a);
    const Floats scale = sqrt(variance);
    return {{growth * model_.gain_mean, sqrt(growth * model_.gain_variance), Floats{}, Floats{},
             scale, scale, scale},
            Phasors{real(coupling), imag(coupling)}};
  }

  // Combines a block's antennas, by the estimates of their gains.
  template <class Estimate>
  void emit(int block, Floats timing_error, Estimate estimate_of) const {
    Floats energy{};
    Phasors matched{};
    for (int at = block * model_.antennas; at < (block + 1) * model_.antennas; ++at) {
      const Phasors gain_estimate = estimate_of(at);
      energy += norm(gain_estimate);
      matched = matched + conj(gain_estimate) * gains_.gains()[at];
    }
    energy = at_least(energy, 1e-36);
    const Floats inverse = inverse_root(energy);
    matched = (model_.root_snr * inverse) * matched;
    const int row = block * batch_size + first_lane_;
    store(draw_->packets.estimate + row, energy * inverse);
    store(draw_->packets.gain_re + row, matched.re);
    store(draw_->packets.gain_im + row, matched.im);
    store(draw_->packets.timing_error + row, timing_error);
  }

  void weigh() {
    const int size = mixture_size();
    for (int r = 1; r < mixture_->recipe_count; ++r) log_ratios_[r] += gains_.log_ratio(r);
    for (int r = 0; r < size; ++r) log_ratios_[r] += mixture_->log_weights[r];
    const Floats log_mixture = log_sum(log_ratios_, size);
    store(draw_->log_weight + first_lane_, -log_mixture);
    store(draw_->log_slip_bound + first_lane_, log_slip_bound_);
    for (int r = 0; draw_->shares != nullptr && r <= max_recipes; ++r) {
      store(draw_->shares + r * batch_size + first_lane_,
            r < size ? exp(log_ratios_[r] - log_mixture) : Floats{});
    }
  }

  const GroupModel& model_;
  GroupGains gains_;
  GroupData<Signal> data_;
  GroupSlips<Signal> slips_;
  GroupTiming<Signal> timing_;
  GroupWindows<Signal> windows_;
  Signal* pilots_;
  float amplitude_;

  const Mixture* mixture_ = nullptr;
  const GroupDraw* draw_ = nullptr;
  int first_lane_ = 0;
  Ints recipe_{};
  Floats log_ratios_[max_recipes + 1] = {};
  Floats log_slip_bound_{};
};

template <class Signal>
void draw_with(const GroupModel& model, const Mixture& mixture, RandomLanes& random, void* scratch,
               const GroupDraw& draw) {
  Arena arena(scratch);
  GroupSampler<Signal> sampler(model, arena);
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Generator generator(random, first);
    sampler.run(mixture, generator, draw, first);
    generator.save(random, first);
  }
}

}  // namespace

std::size_t group_scratch(const GroupModel& model) {
  Arena arena(nullptr);
  if (model.real_signal) {
    const GroupSampler<Floats> sampler(model, arena);
  } else {
    const GroupSampler<Phasors> sampler(model, arena);
  }
  return arena.used();
}

void draw_groups(const GroupModel& model, const Mixture& mixture, RandomLanes& random,
                 void* scratch, const GroupDraw& draw) {
  [[maybe_unused]] const FlushSubnormals flush;
  (model.real_signal ? draw_with<Floats> : draw_with<Phasors>)(model, mixture, random, scratch,
                                                               draw);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
