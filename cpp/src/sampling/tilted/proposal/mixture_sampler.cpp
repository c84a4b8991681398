#include "sampling/tilted/proposal/mixture_sampler.hpp"

#include <algorithm>

#include "sampling/tilted/proposal/mixture_tables.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

constexpr std::size_t feature_rows = std::size_t{feature_count} * batch_size;
constexpr std::size_t record_rows = std::size_t{record_count} * batch_size;
constexpr int packets_a_pool = 128;  // More would mostly repeat its blocks.

float* record_row(Draws& draws, int group, int row) {
  return &draws.records[group * record_rows + std::size_t{1} * row * batch_size];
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

// Copies the part of one block out of `blocks`, which is the same in both arrays.
template <class T>
void copy_block(const std::vector<T>& from, std::size_t blocks, std::size_t source,
                std::size_t target, std::vector<T>& to) {
  const std::size_t each = from.size() / blocks;
  std::copy_n(&from[source * each], each, &to[target * each]);
}

// A pool's relative variance is about blocks / candidates times that of a block's tilted weight,
// which data in the window raise.
int candidates_for(const TiltedPoint& point) {
  constexpr int many_blocks = 8;
  const bool hard =
      point.link.blocks > many_blocks || point.model.data_symbols > 0 || point.synchronizer;
  return hard && point.model.knowledge != Knowledge::perfect && !point.interleaved()
             ? packets_a_pool
             : packets_a_pool / 2;
}

// The tilts need no more than a block's own precision.
Evaluation single_block(Evaluation bound) {
  bound.blocks = 1;
  return bound;
}

WindowOutput output_at(Windows& windows, const GroupModel& model, int blocks, std::size_t at) {
  const auto pairs = [](Complex& first) { return reinterpret_cast<Pair<double>*>(&first); };
  return {pairs(windows.samples[at * model.antennas * model.samples.window]),
          pairs(windows.gains[at * model.antennas]), &windows.delays[at], &windows.frequencies[at],
          blocks};
}

// From an estimator's [packet][block], into the rows from `first` on. Returns the blocks after.
const Block* set_rows(Batch<float>& batch, int first, int rows, const Block* block) {
  for (int lane = 0; lane < batch_size; ++lane) {
    for (int row = first; row < first + rows; ++row) batch.set(row * batch_size + lane, *block++);
  }
  return block;
}

const SynchronizerFunction no_synchronizer;

void reuse(std::vector<Draws>& batches, std::size_t count, int blocks, int groups, bool recorded) {
  if (batches.size() != count || batches[0].features.empty() == recorded)
    batches.assign(count, Draws(blocks, groups, recorded));
}

}  // namespace

Draws::Draws(int blocks, int groups, bool recorded)
    : WeightedBatch{Batch<float>(blocks)},
      DrawRecords{std::vector<float>(recorded ? blocks * feature_rows : 0),
                  std::vector<float>(recorded ? groups * record_rows : 0),
                  {}} {}

MixtureSampler::MixtureSampler(const TiltedPoint& point, const Design& design, Workers& workers)
    : point_(&point),
      design_(&design),
      workers_(&workers),
      block_scorer_(single_block(point.bound), workers) {}

int MixtureSampler::replicate_size(const TiltedPoint& point) {
  if (!point.pooled()) return batch_size;
  return point.interleaved() ? packets_a_pool / 2 : packets_a_pool;
}

int MixtureSampler::units_together(const TiltedPoint& point) {
  if (!point.synchronizer || point.pooled()) return 1;
  return Estimator::packets_per_call(point.link) / batch_size;
}

std::size_t MixtureSampler::bytes(const TiltedPoint& point) {
  constexpr std::size_t per_candidate = 128;
  // A pool's windows, its packets' and the synchronizer's copy.
  const std::size_t packets = point.synchronizer ? 3 * packets_a_pool * point.groups() : 0;
  const std::size_t windows = (packets + batch_size) * point.model.blocks * point.link.antennas;
  return kernels<GroupKernels>().group_scratch(point.model, {}) + Scorer::bytes(point.bound) +
         per_candidate * point.groups() * candidates_for(point) +
         windows * point.model.samples.window * sizeof(Complex);
}

void MixtureSampler::refresh() {
  mixture_ = tabulate(point_->model, design_->proposal);
  delay_law_ = DelayLaw(*point_, *design_);
  const DataTargets& list = *point_->targets;
  mixture_.data = {length(delay_law_.target_weights()),
                   list.targets.data(),
                   list.faces.data(),
                   delay_law_.target_weights().data(),
                   length(list.pulls),
                   list.pulls.data(),
                   list.log_norms.data(),
                   point_->false_lock.weights.data()};
  scratch_bytes_ = kernels<GroupKernels>().group_scratch(point_->model, mixture_);
  if (!point_->draws_samples() || point_->snr_db == estimators_snr_db_) return;
  estimators_snr_db_ = point_->snr_db;
  ours_.emplace(point_->tables->group_link(), point_->snr_db, no_synchronizer);
  group_windows_.resize(point_->tables->group_link(), batch_size);
  if (point_->synchronizer) estimator_.emplace(point_->link, point_->snr_db, point_->synchronizer);
}

void MixtureSampler::start(Random random) {
  random_ = random;
  lanes_ = random_.lanes();
}

void MixtureSampler::shift_lattice() {
  for (std::uint32_t& shift : shifts_) shift = static_cast<std::uint32_t>(random_.bits() >> 32);
}

std::optional<WindowOutput> MixtureSampler::users_output(int packet, int block) {
  if (!estimator_) return std::nullopt;
  const int blocks = point_->link.blocks;
  return output_at(windows_, point_->model, blocks, std::size_t{1} * packet * blocks + block);
}

void MixtureSampler::draw_groups(Draws& draws, int group, float* log_weight, double quantile,
                                 std::optional<WindowOutput> output) {
  workers_->poll();
  const GroupModel& model = point_->model;
  const bool estimate = ours_ && !output;
  if (estimate) output = output_at(group_windows_, model, model.blocks, 0);
  const int interval = delay_law_.interval_at(quantile);
  const bool recorded = !draws.features.empty();
  const GroupDraw draw = {
      interval,
      static_cast<float>(std::min(point_->tables->delay_range() - interval, 1.0)),
      shifts_.data(),
      group,
      draws.batch.packets(group),
      log_weight,
      recorded ? &draws.features[group * feature_rows] : nullptr,
      recorded ? record_row(draws, group, 0) : nullptr,
      output.value_or(WindowOutput{})};
  if (recorded) std::fill_n(draw.records, record_rows, 0);
  kernels<GroupKernels>().draw_groups(model, mixture_, lanes_, scratch_.reserve(scratch_bytes_),
                                      draw);
  if (estimate) set_rows(draws.batch, group, model.blocks, (*ours_)(group_windows_).data());
  for (int lane = 0; lane < batch_size; ++lane) log_weight[lane] += delay_law_.log_weight(interval);
}

void MixtureSampler::draw_blocks(Random random, Draws& blocks, float* log_weight) {
  start(random);
  fill_slot(blocks, log_weight, std::nullopt);
}

// A batch shares its delay's interval, so the batches are spread evenly over the delays.
void MixtureSampler::fill_slot(Draws& blocks, float* log_weight, std::optional<int> slot) {
  const int rows = blocks.batch.blocks();
  const double offset = random_.uniform();
  shift_lattice();
  for (int row = 0; row < rows; ++row, log_weight += batch_size) {
    draw_groups(blocks, row, log_weight, (row + offset) / rows,
                slot ? users_output(row * batch_size, *slot) : std::nullopt);
  }
}

void MixtureSampler::fill_pool(bool recorded) {
  const int slots = point_->groups();
  const int candidates = candidates_for(*point_);
  const int rows = candidates / batch_size;
  reuse(slots_, slots, rows, rows, recorded);
  log_weights_.resize(slots_.size() * candidates);
  cumulants_.resize(log_weights_.size());
  if (estimator_) windows_.resize(point_->link, candidates);
  for (int slot = 0; slot < slots; ++slot)
    fill_slot(slots_[slot], &log_weights_[std::size_t{1} * slot * candidates], slot);
  if (estimator_) {
    const std::vector<Block>& blocks = (*estimator_)(windows_);
    for (int at = 0; at < length(blocks); ++at)
      slots_[at % slots].batch.set(at / slots, blocks[at]);
  }
  std::vector<float> slopes(candidates);
  float* cumulant = cumulants_.data();
  metrics_.clear();
  for (Draws& slot : slots_) {
    const float* metric = slot.batch.packets().metric;
    if (point_->model.least_metric > 0)
      metrics_.insert(metrics_.end(), metric, metric + candidates);
    block_scorer_.block_cumulants(slot.batch, design_->s, design_->zeta, cumulant, slopes.data());
    for (int row = 0; row < rows; ++row, cumulant += batch_size) {
      if (recorded) std::copy_n(cumulant, batch_size, record_row(slot, row, record_cumulant));
    }
  }
}

void MixtureSampler::resample_pool(bool recorded) {
  const int slots = point_->groups();
  const std::size_t packets = batches_.size() * batch_size;
  std::vector<int> picks(packets * slots);
  std::vector<float> log_weights(packets);
  std::vector<float> responsibilities(packets * pool_tilt_count);
  const Pool pool = {slots, candidates_for(*point_), log_weights_.data(), cumulants_.data(),
                     metrics_.empty() ? nullptr : metrics_.data()};
  const auto& kernel = kernels<PoolKernels>();
  kernel.assemble(design_->tilts, pool, lanes_,
                  scratch_.reserve(kernel.pool_scratch(pool, length(batches_))),
                  {length(batches_), static_cast<float>(random_.uniform()), picks.data(),
                   log_weights.data(), responsibilities.data()});
  if (estimator_) resampled_windows_.resize(point_->link, packets);

  const int* pick = picks.data();
  for (std::size_t first = 0; first < packets; first += batch_size) {
    Draws& draws = batches_[first / batch_size];
    std::copy_n(&log_weights[first], batch_size, draws.log_weight.begin());
    for (int slot = 0; slot < slots; ++slot, pick += batch_size) {
      Draws& source = slots_[slot];
      draws.batch.gather(slot, source.batch, pick);
      for (int lane = 0; estimator_ && lane < batch_size; ++lane) {
        const std::size_t blocks = windows_.delays.size();
        const std::size_t at = std::size_t{1} * pick[lane] * slots + slot;
        const std::size_t target = (first + lane) * slots + slot;
        copy_block(windows_.samples, blocks, at, target, resampled_windows_.samples);
        copy_block(windows_.gains, blocks, at, target, resampled_windows_.gains);
        resampled_windows_.delays[target] = windows_.delays[at];
        resampled_windows_.frequencies[target] = windows_.frequencies[at];
      }
      if (!recorded) continue;
      copy_picked<feature_count>(source.features.data(), pick,
                                 &draws.features[slot * feature_rows]);
      copy_picked<record_count>(source.records.data(), pick, &draws.records[slot * record_rows]);
    }
    const float* own = &responsibilities[first * pool_tilt_count];
    if (recorded)
      draws.tilt_responsibilities.assign(own, own + std::ptrdiff_t{pool_tilt_count} * batch_size);
  }
  // A user's estimate of one block may depend on the others in its packet.
  if (estimator_) estimate_batches(resampled_windows_);
}

void MixtureSampler::estimate_batches(const Windows& windows) {
  const Block* block = (*estimator_)(windows).data();
  for (Draws& draws : batches_) block = set_rows(draws.batch, 0, point_->link.blocks, block);
}

std::vector<Draws>& MixtureSampler::draw(const Random& random, std::int64_t first_unit, int units,
                                         int unit, bool recorded) {
  reuse(batches_, units * unit / batch_size, point_->link.blocks, point_->groups(), recorded);
  if (point_->pooled()) {
    start(random.split(first_unit));
    fill_pool(recorded);
    resample_pool(recorded);
    return batches_;
  }
  if (estimator_) windows_.resize(point_->link, batches_.size() * batch_size);
  for (int index = 0; index < units; ++index) {
    start(random.split(first_unit + index));
    shift_lattice();
    draw_groups(batches_[index], 0, batches_[index].log_weight.data(), random_.uniform(),
                users_output(index * batch_size, 0));
  }
  if (estimator_) estimate_batches(windows_);
  return batches_;
}

}  // namespace syncbound::detail
