#include "average/sampler.hpp"

#include <algorithm>
#include <numeric>

namespace syncbound::detail {
namespace {

constexpr std::size_t feature_rows = std::size_t{feature_count} * batch_size;
constexpr std::size_t record_rows = std::size_t{record_count} * batch_size;

float* record_row(Drawn& drawn, GroupRecord row) {
  return &drawn.records[std::size_t{row} * batch_size];
}

// A pool's relative variance is about blocks / candidates times that of a block's tilted weight.
int candidates_for(const Scene& scene) {
  return scene.link.blocks > 8 || scene.model.data_symbols > 0 ? 128 : 64;
}

void add_logs(const GroupModel& model, Proposal& proposal) {
  for (int r = 0; r < proposal.recipe_count; ++r) {
    const Recipe& recipe = proposal.recipes[r];
    proposal.log_weights[r] = std::log(recipe.weight);
    for (int k = 0; k < recipe.law_count; ++k)
      proposal.densities[r][k] = density_of(model, recipe.laws[k]);
  }
  proposal.log_weights[proposal.recipe_count] = std::log(std::max(proposal.rival_weight, 1e-30F));
}

Bound single_block(Bound bound) {
  bound.blocks = 1;
  bound.threshold = 0;
  return bound;
}

}  // namespace

LawDensity density_of(const GroupModel& model, const GainLaw& law) {
  const auto antennas = static_cast<float>(model.antennas);
  const bool fades = model.gain_variance > 0;
  return {std::log(law.weight) - (fades ? antennas * std::log(law.gain_variance) : 0) -
              std::log(law.variance_re * law.variance_im) / 2 -
              (antennas - 1) * std::log(law.variance_across),
          fades ? 1 / law.gain_variance : 0, 0.5F / law.variance_re, 0.5F / law.variance_im,
          1 / law.variance_across};
}

Drawn::Drawn(int blocks, int groups, bool recorded)
    : batch(blocks),
      features(recorded ? blocks * feature_rows : 0),
      records(recorded ? groups * record_rows : 0),
      tilt_shares(groups > 1 ? pool_tilt_count * batch_size : 0) {}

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
  constexpr std::size_t per_candidate = 256;
  constexpr std::size_t per_block = 100'000;  // the binary kernel's nodes, at most
  return kernels().group_scratch(scene.model) + scene.link.blocks * per_block +
         per_candidate * scene.groups() * candidates_for(scene);
}

void Sampler::refresh() {
  proposal_ = design_->proposal;
  const GroupModel& model = scene_->model;
  add_logs(model, proposal_);
  const LookAlike& look_alike = scene_->look_alike;
  const bool tilts_data = !look_alike.lag_weights.empty() && proposal_.rival_weight > 0;
  // The planned lags give way to those that were seen, by at most a half.
  lag_weights_ = look_alike.lag_weights;
  const double seen = std::accumulate(design_->slip_lags.begin(), design_->slip_lags.end(), 0.0);
  for (int lag = 1; tilts_data && lag < length(design_->slip_lags); ++lag) {
    const double planned = lag_weights_[lag];
    lag_weights_[lag] = static_cast<float>(
        (planned + (design_->slip_lags[lag] + 0.02 * planned) / (seen + 0.02)) / 2);
  }
  proposal_.lag_weights = tilts_data ? lag_weights_.data() : nullptr;
  proposal_.tilt_weights = look_alike.tilt_weights.data();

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

void Sampler::draw_groups(Drawn& drawn, int group, Lanes<float>& log_weight, double quantile) {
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
      drawn.batch.packets(group),
      log_weight.data(),
      log_bound.data(),
      recorded ? record_row(drawn, record_fraction_bin) : unrecorded.data(),
      recorded ? drawn.features.data() : nullptr,
      recorded ? drawn.records.data() : nullptr};
  if (recorded)
    std::fill_n(record_row(drawn, record_interval), batch_size, static_cast<float>(interval));
  const Kernels& kernel = kernels();
  if (scratch_bytes_ == 0) scratch_bytes_ = kernel.group_scratch(model);
  kernel.draw_groups(model, proposal_, lanes_, scratch_.reserve(scratch_bytes_), draw);

  for (int lane = 0; lane < batch_size; ++lane) {
    log_weight[lane] += interval_log_weight;
    census_.slipped += std::abs(draw.packets.timing_error[lane]) > 1 ? 1 : 0;
  }
  census_.groups += batch_size;
  // The bound is only needed while slips are too rare to be seen.
  if (census_.slipped == 0 && proposal_.rival_weight > 0) {
    for (const float one : log_bound) census_.bound += std::exp(double{one} + interval_log_weight);
  } else {
    census_.bound = census_.groups;
  }
}

Lanes<CgfPoint> Sampler::harm(Batch<float>& blocks, double zeta) {
  Lanes<CgfPoint> points = block_scorer_.cumulants(blocks, design_->s, zeta);
  const Lanes<bool> lost = scene_->bound.slip == Slip::packet ? blocks.slipped() : Lanes<bool>{};
  for (int lane = 0; lane < batch_size; ++lane) {
    points[lane].value = lost[lane] ? 1e9 : std::clamp(points[lane].value, -1e8, 1e8);
  }
  return points;
}

void Sampler::start_unit(Random random, bool recorded) {
  random_ = random;
  lanes_ = random_.lanes();
  census_ = {};
  filled_ = false;
  recorded_ = recorded;
}

Pool Sampler::pool() {
  const std::size_t entries = harms_.size() * pool_tilt_count;
  auto* tables = static_cast<float*>(pool_tables_.reserve(2 * entries * sizeof(float)));
  return {scene_->groups(), candidates_for(*scene_), log_weights_.data(), harms_.data(),
          tables,           tables + entries};
}

void Sampler::fill_pool() {
  const std::size_t batches =
      std::size_t{1} * scene_->groups() * candidates_for(*scene_) / batch_size;
  if (candidates_.empty() || candidates_[0].features.empty() == recorded_) {
    candidates_.assign(batches, Drawn(1, 1, recorded_));
  }
  log_weights_.clear();
  harms_.clear();
  // A batch shares its delay's interval, so a slot's batches are spread evenly over the delays.
  const int strata = candidates_for(*scene_) / batch_size;
  double offset = 0;
  for (int index = 0; index < length(candidates_); ++index) {
    Drawn& blocks = candidates_[index];
    if (index % strata == 0) offset = random_.uniform();
    draw_groups(blocks, 0, blocks.log_weight, (index % strata + offset) / strata);
    log_weights_.insert(log_weights_.end(), blocks.log_weight.begin(), blocks.log_weight.end());
    for (const CgfPoint& point : harm(blocks.batch, design_->zeta)) {
      harms_.push_back(static_cast<float>(point.value));
    }
    if (recorded_)
      std::copy(harms_.end() - batch_size, harms_.end(), record_row(blocks, record_harm));
  }
  kernels().tilt_pool(design_->tilts, pool());
  filled_ = true;
}

void Sampler::assemble(Drawn& drawn) {
  if (!filled_) fill_pool();
  const std::size_t rows = std::size_t{1} * scene_->groups() * batch_size;
  picks_.resize(rows);
  kernels().assemble(design_->tilts, pool(), lanes_, picks_.data(), drawn.log_weight.data(),
                     drawn.tilt_shares.data());
  float* values = drawn.batch.values().data();
  for (std::size_t entry = 0; entry < rows; ++entry) {
    const auto pick = static_cast<std::size_t>(picks_[entry]);
    const Drawn& source = candidates_[pick / batch_size];
    const auto copy = [&](const std::vector<float>& from, float* to, std::size_t count,
                          std::size_t stride) {
      for (std::size_t k = 0; k < count; ++k)
        to[k * stride] = from[k * batch_size + pick % batch_size];
    };
    copy(source.batch.values(), values + entry, 4, rows);
    if (!recorded_) continue;
    const std::size_t slot = entry / batch_size;
    const std::size_t lane = entry % batch_size;
    copy(source.features, &drawn.features[slot * feature_rows + lane], feature_count, batch_size);
    copy(source.records, &drawn.records[slot * record_rows + lane], record_count, batch_size);
  }
}

void Sampler::next(Drawn& drawn) {
  if (pooled(*scene_, *design_)) {
    assemble(drawn);
    return;
  }
  draw_groups(drawn, 0, drawn.log_weight, random_.uniform());
  Lanes<float> plain;  // More groups occur only in plain averaging, where each weight is 1.
  for (int group = 1; group < scene_->groups(); ++group)
    draw_groups(drawn, group, plain, random_.uniform());
}

}  // namespace syncbound::detail
