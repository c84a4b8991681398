#include "average/sampler.hpp"

#include <algorithm>
#include <numeric>

#include "average/mixture.hpp"

namespace syncbound::detail {
namespace {

constexpr std::size_t feature_rows = std::size_t{feature_count} * batch_size;
constexpr std::size_t record_rows = std::size_t{record_count} * batch_size;

float* record_row(Drawn& drawn, int group, int row) {
  return &drawn.records[group * record_rows + std::size_t{1} * row * batch_size];
}

// Both arrays are [batch][Rows][batch_size], and `to` is one batch.
template <int Rows>
void copy_picked(const float* from, const int* picks, float* to) {
  for (std::size_t lane = 0; lane < batch_size; ++lane) {
    const auto pick = static_cast<std::size_t>(picks[lane]);
    const float* source = from + pick / batch_size * Rows * batch_size + pick % batch_size;
    for (std::size_t row = 0; row < Rows; ++row)
      to[row * batch_size + lane] = source[row * batch_size];
  }
}

// A pool's relative variance is about blocks / candidates times that of a block's tilted weight.
int candidates_for(const Scene& scene) {
  if (scene.model.knowledge == Knowledge::perfect) return 64;
  return scene.link.blocks > 8 || scene.model.data_symbols > 0 ? 128 : 64;
}

// The tilts need no more than a block's own precision.
Bound single_block(Bound bound) {
  bound.blocks = 1;
  return bound;
}

}  // namespace

Drawn::Drawn(int blocks, int groups, bool recorded)
    : batch(blocks),
      features(recorded ? blocks * feature_rows : 0),
      records(recorded ? groups * record_rows : 0) {}

Scene::Scene(const Link& described, Bound evaluated, double snr)
    : link(described),
      bound(std::move(evaluated)),
      tables(std::make_shared<GroupTables>(described)) {
  move_to(snr);
}

void Scene::move_to(double snr) {
  snr_db = snr;
  model = tables->model(snr);
  look_alike = plan_look_alike(*tables, model, groups() > 1 && link.slip == Slip::decode);
}

Sampler::Sampler(const Scene& scene, const Design& design, Workers& workers)
    : scene_(&scene),
      design_(&design),
      workers_(&workers),
      block_scorer_(single_block(scene.bound), workers) {}

int Sampler::unit_size(const Scene& scene, const Design& design) {
  return pooled(scene, design) ? 128 : batch_size;
}

std::size_t Sampler::bytes(const Scene& scene) {
  constexpr std::size_t per_candidate = 128;
  constexpr std::size_t per_block = 100'000;  // the binary kernel's nodes, at most
  return kernels().group_scratch(scene.model) + scene.link.blocks * per_block +
         per_candidate * scene.groups() * candidates_for(scene);
}

void Sampler::refresh() {
  const GroupModel& model = scene_->model;
  mixture_ = tabulate(model, design_->proposal);
  const LookAlike& look_alike = scene_->look_alike;
  const bool tilts_data = mixture_.recipe_count > recipe_look_alike;
  // The planned lags give way to those that were seen, by at most a half.
  lag_weights_ = look_alike.lag_weights;
  const double seen = std::accumulate(design_->slip_lags.begin(), design_->slip_lags.end(), 0.0);
  for (int lag = 1; tilts_data && lag < length(design_->slip_lags); ++lag) {
    const double planned = lag_weights_[lag];
    lag_weights_[lag] = static_cast<float>(
        (planned + (design_->slip_lags[lag] + 0.02 * planned) / (seen + 0.02)) / 2);
  }
  mixture_.lag_weights = tilts_data ? lag_weights_.data() : nullptr;
  mixture_.tilt_weights = look_alike.tilt_weights.data();

  // A look-alike at a lag needs a true delay that leaves room for it.
  const double range = scene_->tables->delay_range();
  std::vector<double> early(model.intervals + 1);
  for (int lag = 1; tilts_data && lag < length(look_alike.lag_weights); ++lag) {
    const int room = std::clamp(model.intervals + 1 - lag * model.upsampling, 1, model.intervals);
    early[room - 1] += lag_weights_[lag] / std::min<double>(room, range);
  }
  for (int q = model.intervals - 1; q >= 0; --q) early[q] += early[q + 1];
  const double skew = tilts_data ? design_->early_delays : 0;
  interval_cumulative_.clear();
  interval_log_weights_.clear();
  const auto span = [&](int q) { return std::min(range - q, 1.0) / range; };
  std::vector<double> ratios;
  double total = 0;
  for (int q = 0; q < model.intervals; ++q) {
    ratios.push_back((1 - skew) * design_->delays[delay_bin(q, model.intervals)] +
                     skew * early[q] * range);
    interval_cumulative_.push_back(total += ratios[q] * span(q));
  }
  for (int q = 0; q < model.intervals; ++q) {
    interval_cumulative_[q] /= total;
    interval_log_weights_.push_back(static_cast<float>(std::log(total / ratios[q])));
  }
}

void Sampler::draw_groups(Drawn& drawn, int group, float* log_weight, double quantile) {
  workers_->poll();
  const GroupModel& model = scene_->model;
  int interval = 0;
  float interval_log_weight = 0;
  if (model.knowledge == Knowledge::estimated) {
    interval = static_cast<int>(
        std::lower_bound(interval_cumulative_.begin(), interval_cumulative_.end() - 1, quantile) -
        interval_cumulative_.begin());
    interval_log_weight = interval_log_weights_[interval];
  }
  const bool recorded = !drawn.features.empty();
  Lanes<float> log_bound;
  Lanes<float> unrecorded;
  const GroupDraw draw = {
      interval,
      static_cast<float>(std::min(scene_->tables->delay_range() - interval, 1.0)),
      shifts_.data(),
      group,
      drawn.batch.packets(group),
      log_weight,
      log_bound.data(),
      recorded ? record_row(drawn, group, record_fraction_bin) : unrecorded.data(),
      recorded ? &drawn.features[group * feature_rows] : nullptr,
      recorded ? record_row(drawn, group, 0) : nullptr};
  if (recorded) {
    std::fill_n(record_row(drawn, group, record_interval), batch_size,
                static_cast<float>(interval));
  }
  const Kernels& kernel = kernels();
  if (scratch_bytes_ == 0) scratch_bytes_ = kernel.group_scratch(model);
  kernel.draw_groups(model, mixture_, lanes_, scratch_.reserve(scratch_bytes_), draw);

  int slipped = 0;
  for (int lane = 0; lane < batch_size; ++lane) log_weight[lane] += interval_log_weight;
  for (int lane = 0; lane < batch_size; ++lane)
    slipped += std::abs(draw.packets.timing_error[lane]) > 1 ? 1 : 0;
  census_.slipped += slipped;
  census_.groups += batch_size;
  // The bound is only needed while slips are too rare to be seen.
  if (census_.slipped == 0 && mixture_.rival_weight > 0) {
    for (const float one : log_bound) census_.bound += std::exp(double{one} + interval_log_weight);
  } else {
    census_.bound = census_.groups;
  }
}

void Sampler::shift_lattice() {
  for (std::uint32_t& shift : shifts_) shift = static_cast<std::uint32_t>(random_.bits() >> 32);
}

void Sampler::start_unit(Random random, int packets, bool recorded) {
  random_ = random;
  lanes_ = random_.lanes();
  census_ = {};
  recorded_ = recorded;
  if (pooled(*scene_, *design_)) build_pool(static_cast<int>(divide_up(packets, batch_size)));
}

void Sampler::draw_blocks(Random random, Drawn& blocks, float* log_weight) {
  random_ = random;
  lanes_ = random_.lanes();
  fill_slot(blocks, log_weight);
}

// A batch shares its delay's interval, so the batches are spread evenly over the delays.
void Sampler::fill_slot(Drawn& blocks, float* log_weight) {
  const int rows = blocks.batch.blocks();
  const double offset = random_.uniform();
  shift_lattice();
  for (int row = 0; row < rows; ++row, log_weight += batch_size) {
    draw_groups(blocks, row, log_weight, (row + offset) / rows);
  }
}

void Sampler::build_pool(int batches) {
  const std::size_t slots = scene_->groups();
  const int candidates = candidates_for(*scene_);
  const int rows = candidates / batch_size;
  if (slots_.empty() || slots_[0].features.empty() == recorded_)
    slots_.assign(slots, Drawn(rows, rows, recorded_));
  log_weights_.resize(slots * candidates);
  harms_.resize(slots * candidates);
  std::vector<float> slopes(candidates);
  for (std::size_t slot = 0; slot < slots; ++slot) {
    float* harm = &harms_[slot * candidates];
    fill_slot(slots_[slot], &log_weights_[slot * candidates]);
    block_scorer_.harm(slots_[slot].batch, design_->s, design_->zeta, harm, slopes.data());
    for (int row = 0; recorded_ && row < rows; ++row, harm += batch_size) {
      std::copy_n(harm, batch_size, record_row(slots_[slot], row, record_harm));
    }
  }

  const std::size_t packets = std::size_t{1} * batches * batch_size;
  picks_.resize(packets * slots);
  packet_log_weights_.resize(packets);
  tilt_shares_.resize(packets * pool_tilt_count);
  const Pool pool = {scene_->groups(), candidates, log_weights_.data(), harms_.data()};
  const Kernels& kernel = kernels();
  kernel.assemble(design_->tilts, pool, lanes_,
                  scratch_.reserve(kernel.pool_scratch(pool, batches)),
                  {batches, static_cast<float>(random_.uniform()), picks_.data(),
                   packet_log_weights_.data(), tilt_shares_.data()});
  next_batch_ = 0;
}

void Sampler::take_from_pool(Drawn& drawn) {
  const std::size_t batch = next_batch_++;
  std::copy_n(&packet_log_weights_[batch * batch_size], batch_size, drawn.log_weight.begin());
  const int* picks = &picks_[batch * slots_.size() * batch_size];
  for (int slot = 0; slot < length(slots_); ++slot, picks += batch_size) {
    Drawn& source = slots_[slot];
    const Packets<float> from = source.batch.packets();
    const Packets<float> to = drawn.batch.packets(slot);
    for (int lane = 0; lane < batch_size; ++lane) {
      const int pick = picks[lane];
      to.estimate[lane] = from.estimate[pick];
      to.gain_re[lane] = from.gain_re[pick];
      to.gain_im[lane] = from.gain_im[pick];
      to.timing_error[lane] = from.timing_error[pick];
    }
    if (!recorded_) continue;
    copy_picked<feature_count>(source.features.data(), picks, &drawn.features[slot * feature_rows]);
    copy_picked<record_count>(source.records.data(), picks, &drawn.records[slot * record_rows]);
  }
  constexpr std::ptrdiff_t shares = std::ptrdiff_t{pool_tilt_count} * batch_size;
  if (recorded_)
    drawn.tilt_shares.assign(&tilt_shares_[batch * shares], &tilt_shares_[batch * shares] + shares);
}

void Sampler::next(Drawn& drawn) {
  if (pooled(*scene_, *design_)) {
    take_from_pool(drawn);
    return;
  }
  // More than one group occurs only in plain averaging, where each weight is 1.
  for (int group = 0; group < scene_->groups(); ++group) {
    shift_lattice();
    draw_groups(drawn, group, drawn.log_weight.data(), random_.uniform());
  }
}

}  // namespace syncbound::detail
